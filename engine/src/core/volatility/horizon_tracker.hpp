#pragma once

#include <optional>

#include <durcast/engine/engine.hpp>
#include <engine/core/market_hours.hpp>
#include <models/horizon_model.hpp>

#include "core/volatility/return_sampler.hpp"

namespace durcast::detail {

/// The level of one symbol's PriceIndex, and counts of its events so far.
struct RunningTotals {
  double price = 0;
  std::uint64_t events = 0;
  std::uint64_t price_changes = 0;
  std::uint64_t trades = 0;
  /// In billionths. An integer, so that small trades still count after large ones.
  Int128 volume = 0;

  void transfer(StateArchive& archive) { archive(price, events, price_changes, trades, volume); }
};

/// Cuts one symbol's time into the intervals of one horizon, and gives them to its model.
class HorizonTracker {
 public:
  explicit HorizonTracker(Duration horizon)
      : sampler_(horizon / (HorizonModel::lags_per_horizon * samples_per_lag)),
        horizon_(horizon),
        interval_(horizon / HorizonModel::intervals_per_horizon),
        model_(to_seconds(horizon)) {}

  /// `since_open` is given for the first start in a session.
  void start(Time time, Time midnight, const RunningTotals& now,
             std::optional<Duration> since_open);
  void set_regular_hours(const std::optional<RegularHours>& hours) {
    model_.set_regular_hours(hours);
  }
  /// Whether it has followed the symbol up to these totals and this time, and no further.
  [[nodiscard]] bool is_level_with(const RunningTotals& now, Time latest_event) const {
    return interval_end_ >= latest_event && totals_.events <= now.events;
  }
  void interrupt() { model_.interrupt(); }

  /// Closes the intervals that end before this time. `now` has held since the last call.
  void advance_to(Time time, const RunningTotals& now) {
    while (interval_end_ < time) close_interval(now);
  }
  /// Call it after `advance_to`, before the price changes.
  [[gnu::noinline]] void sample_before(Time time, double price) {
    sampler_.sample_before(time, price);
  }
  [[nodiscard]] Time interval_end() const { return interval_end_; }

  /// Completes a record that has its symbol and times.
  const HorizonForecast& forecast(const HorizonForecast& begun, const MarketHours::OpenTime& open,
                                  bool positive_price);
  [[nodiscard]] Duration horizon() const { return horizon_; }
  [[nodiscard]] HorizonView view() const;

  void transfer(StateArchive& archive);

 private:
  static constexpr std::size_t samples_per_lag = 6;
  using Sampler = ReturnSampler<samples_per_lag>;

  void close_interval(const RunningTotals& now);

  Time interval_end_;
  Sampler sampler_;
  Duration horizon_;
  Duration interval_;
  /// As they stood at the last interval's end.
  Sampler::Sums sums_;
  RunningTotals totals_;
  ClockTotals realised_;
  HorizonModel model_;
  std::optional<HorizonForecast> latest_;
};

}  // namespace durcast::detail
