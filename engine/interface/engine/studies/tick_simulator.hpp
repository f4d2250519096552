#pragma once

#include <vector>

#include <durcast/engine/model_set.hpp>
#include <engine/core/calendar.hpp>
#include <engine/core/recent_trading.hpp>

namespace durcast::detail {

/// Makes one symbol's quotes and trades so that thinning them gives a model's own durations.
class TickSimulator {
 public:
  /// Follows the entry's first model, from the first open at or after `start`.
  TickSimulator(const StreamModels& entry, const Market& market, Time start, std::uint64_t seed);

  /// The time of the next tick.
  [[nodiscard]] Time time() const { return time_; }
  /// The spells that the ticks so far complete.
  [[nodiscard]] std::uint64_t spells() const { return spells_; }
  /// Appends a quote and the trades at that time.
  void tick(std::vector<Event>& events);

 private:
  void open_from(Time time);
  void move_price(std::uint64_t bits);
  void wait(Covariates covariates);

  Symbol symbol_;
  Stream stream_;
  Calendar calendar_;
  Seasonality seasonality_;
  Duration resolution_;
  std::uint64_t key_;
  Simulator simulator_;
  /// Simulated ticks have no values for user-defined covariates, so those stay at their means.
  bool has_user_covariates_;
  RecentTrading activity_;
  Period period_;
  Time time_;
  bool opening_ = true;
  std::uint64_t ticks_ = 0;
  std::uint64_t spells_ = 0;
  std::int64_t first_mid_;
  std::int64_t mid_;
};

}  // namespace durcast::detail
