#pragma once

#include <memory>
#include <optional>

#include <durcast/models/horizon_distribution.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// What one symbol did in a twentieth of a horizon. Returns are in logs, over a tenth of it.
struct MarketInterval {
  /// Means over the interval. The first is per second.
  double squared_return = 0;
  double absolute_return = 0;
  /// Over the interval itself.
  double log_return = 0;
  double price_changes = 0;
  double trades = 0;
  double volume = 0;
  /// At its end, in billionths. The price's jumps are not cut down, and the spread is 0 without
  /// quotes.
  double price = 0;
  double spread = 0;
  /// Whether it had any event or any return at all.
  bool active = false;
};

/// Expected over the next horizon; each is empty while there is too little to go on. The variance
/// is the horizon's squared return, per second.
struct HorizonValues {
  std::optional<double> variance;
  std::optional<double> trades;
  std::optional<double> volume;
};

/// The busy part of a day whose other hours are thin, in seconds.
struct RegularHours {
  double open = 0;
  double length = 0;

  void transfer(StateArchive& archive) { archive(open, length); }
};

/// Forecasts one horizon's variance, trades and volume, and learns from each horizon as it passes.
/// Only the constructors allocate. docs/volatility.md has the method.
class HorizonModel {
 public:
  static constexpr int intervals_per_horizon = 20;
  static constexpr int lags_per_horizon = 10;

  explicit HorizonModel(double horizon_seconds);
  HorizonModel(const HorizonModel& other);
  HorizonModel(HorizonModel&&) noexcept;
  ~HorizonModel();

  /// Begins a stretch of intervals that does not follow on from the last.
  /// The seconds since the open are given for the first stretch of a session.
  void start(double second_of_day, std::optional<double> since_open);
  /// Without them, all open time is alike.
  void set_regular_hours(const std::optional<RegularHours>& hours);
  /// The market closes so long after the start of the coming interval; infinite if that is unknown.
  void set_close(double seconds);
  void observe(const MarketInterval& interval);
  /// The price is lost. The intervals since the last event are forgotten, since they were no calm.
  void interrupt();
  /// For a horizon of which the market is open for so many seconds.
  [[nodiscard]] HorizonValues forecast(double open_seconds);
  /// The distributions around such forecasts, at this price in billionths.
  [[nodiscard]] HorizonDistributions distributions(const HorizonValues& values, double open_seconds,
                                                   double price) const;

  [[nodiscard]] bool warming_up() const;
  /// Since the warm-up, over the horizons that have passed.
  struct Outcomes {
    double seconds = 0;
    double forecast_variance = 0;
    double realised_variance = 0;
  };
  [[nodiscard]] const Outcomes& outcomes() const;

  void transfer(StateArchive& archive);
  /// The variance ratio and the thin hours, which snapshot format 1 lacks.
  void transfer_level(StateArchive& archive);
  void upgrade_format_1();
  /// The distributions and the features that all three forecasts share. In state without them, they
  /// start afresh.
  void transfer_distributions(StateArchive& archive);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
