#pragma once

#include <memory>
#include <optional>

#include <durcast/models/horizon_distribution.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// One symbol's activity in an interval of 1/20 of a horizon. Returns are log returns over 1/10 of
/// a horizon.
struct MarketInterval {
  /// Means over the interval. The first is per second.
  double squared_return = 0;
  double absolute_return = 0;
  /// Totals over the interval itself.
  double log_return = 0;
  double price_changes = 0;
  double trades = 0;
  double volume = 0;
  /// At the interval's end, in billionths. Price jumps are not truncated here. The spread is 0
  /// without quotes.
  double price = 0;
  double spread = 0;
  /// Whether the interval had any event or any nonzero return.
  bool active = false;
};

/// Point forecasts for the next horizon; each is empty while there is too little data. The variance
/// is the horizon's expected squared return, per second.
struct HorizonValues {
  std::optional<double> variance;
  std::optional<double> trades;
  std::optional<double> volume;
};

/// The regular trading hours of a market with thin extended hours, in seconds.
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

  /// Begins a run of intervals that is not contiguous with the last. `since_open`, in seconds, is
  /// given for the first run of a session.
  void start(double second_of_day, std::optional<double> since_open);
  /// Without regular hours, all open time is treated alike.
  void set_regular_hours(const std::optional<RegularHours>& hours);
  /// Sets the seconds from the start of the next interval to the close; infinite if unknown.
  void set_close(double seconds);
  void observe(const MarketInterval& interval);
  /// Call at a gap: the intervals since the last event may have missed events, so they are
  /// forgotten.
  void interrupt();
  /// Forecasts the next horizon, during which the market is open for `open_seconds`.
  [[nodiscard]] HorizonValues forecast(double open_seconds);
  /// The distributions around the point forecasts `values`. `price` is in billionths.
  [[nodiscard]] HorizonDistributions distributions(const HorizonValues& values, double open_seconds,
                                                   double price) const;

  [[nodiscard]] bool warming_up() const;
  /// Sums over the horizons that have ended since the warm-up.
  struct Outcomes {
    double seconds = 0;
    double forecast_variance = 0;
    double realised_variance = 0;
  };
  [[nodiscard]] const Outcomes& outcomes() const;

  void transfer(StateArchive& archive);
  /// Saves or loads the variance ratio and the thin hours, which snapshot format 1 lacks.
  void transfer_level(StateArchive& archive);
  void upgrade_format_1();
  /// Saves or loads the distributions and the features that all three forecasts share. If a saved
  /// state lacks this part, they start afresh.
  void transfer_distributions(StateArchive& archive);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
