#pragma once

#include <array>
#include <deque>
#include <functional>
#include <span>

#include <durcast/engine/engine.hpp>

#include "incidents.hpp"

namespace durcast::cli {

/// What one symbol did in a stretch of the feed's time, against its forecasts.
struct Activity {
  float spells = 0;
  /// The integrated forecast hazard, whose expected value is that of `spells`.
  float forecast_spells = 0;
  /// As in ClockCheck.
  float priced_seconds = 0;
  float forecast_variance = 0;
  float realised_variance = 0;

  Activity& operator+=(const Activity& other);
  /// Per √second; empty if the price was not followed.
  [[nodiscard]] std::optional<double> forecast_volatility() const {
    return volatility(forecast_variance);
  }
  [[nodiscard]] std::optional<double> realised_volatility() const {
    return volatility(realised_variance);
  }

 private:
  [[nodiscard]] std::optional<double> volatility(float variance) const;
};

/// The price at one time, and the range that a later price was forecast to lie in with 90% chance.
struct PriceBand {
  Time time;
  double price = 0;
  Time until;
  double low = 0;
  double high = 0;
};
/// Empty if the row has no forecast of the return.
std::optional<PriceBand> band_of(const HorizonForecast& row);

/// One symbol's last hour, in fixed memory.
class SymbolHistory {
 public:
  static constexpr std::chrono::seconds step{30};
  static constexpr std::int64_t steps = 120;

  /// The activity over consecutive steps.
  struct Stretch {
    Time begin;
    /// The seconds of the stretch that lie between the symbol's first activity and now.
    double seconds = 0;
    Activity activity;

    [[nodiscard]] double rate() const { return activity.spells / seconds; }
    [[nodiscard]] double forecast_rate() const { return activity.forecast_spells / seconds; }
  };

  /// The step that holds this time, which may become the latest.
  Activity& at(Time time);
  /// The last hour in stretches of `steps_each` steps, oldest first, from the symbol's first
  /// activity.
  [[nodiscard]] std::vector<Stretch> last_hour(Time now, std::int64_t steps_each) const;
  /// The five minutes up to now; `seconds` is 0 if the symbol has no history.
  [[nodiscard]] Stretch recent(Time now) const;

  /// Keeps the first band of each step, for an hour.
  void add(const PriceBand& band);
  /// Oldest first.
  [[nodiscard]] std::span<const PriceBand> bands() const { return bands_; }

  /// The horizon that the bands are of, which is the shortest.
  Duration band_horizon = until_close;
  /// The series whose spells are counted: the trades', or else the first.
  std::string stream;
  std::string model;
  ClockCheck counted;
  /// Only a copy from `History::of` has these.
  Incidents incidents;

 private:
  static std::int64_t step_of(Time time) {
    return std::chrono::floor<std::chrono::seconds>(time).time_since_epoch() / step;
  }
  static std::size_t place_of(std::int64_t number) {
    return static_cast<std::size_t>((number % steps + steps) % steps);
  }
  [[nodiscard]] Stretch stretch(std::int64_t first, std::int64_t end, Time now) const;

  std::array<Activity, steps> steps_{};
  std::vector<PriceBand> bands_;
  Time first_ = Time::max();
  Time latest_ = Time::min();
};

/// Keeps each symbol's last hour for the dashboard. Use it only on the thread of the run.
class History {
 public:
  /// `engine` returns the running engine, or null.
  explicit History(std::function<const Engine*()> engine) : engine_(std::move(engine)) {}

  /// This History must outlive the callbacks.
  [[nodiscard]] Callbacks callbacks();
  [[nodiscard]] SymbolHistory of(Symbol symbol) const;
  [[nodiscard]] SymbolHistory::Stretch recent(Symbol symbol, Time now) const;

 private:
  SymbolHistory& own(Symbol symbol);
  void observe(const Forecast& forecast);
  void observe(const HorizonForecast& row);
  void count_variance(Symbol symbol, Time time);

  std::function<const Engine*()> engine_;
  /// By symbol index.
  std::deque<SymbolHistory> symbols_;
  IncidentLog incidents_{std::chrono::hours{1}};
};

}  // namespace durcast::cli
