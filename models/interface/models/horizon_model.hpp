#pragma once

#include <memory>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// What one symbol did in a twentieth of a horizon. Returns are in logs, over a tenth of it.
struct MarketInterval {
  /// Means over the interval. The first is per second.
  double squared_return = 0;
  double absolute_return = 0;
  double price_changes = 0;
  double trades = 0;
  double volume = 0;
  /// Whether it had any event at all.
  bool active = false;
};

/// Expected over the next horizon. The variance is per second.
struct HorizonValues {
  double variance = 0;
  double trades = 0;
  double volume = 0;
};

/// Forecasts one horizon's variance, trades and volume, and learns from each horizon as it passes.
/// Only the constructor allocates. docs/volatility.md has the method.
class HorizonModel {
 public:
  static constexpr int intervals_per_horizon = 20;
  static constexpr int lags_per_horizon = 10;

  explicit HorizonModel(double horizon_seconds);
  HorizonModel(HorizonModel&&) noexcept;
  ~HorizonModel();

  /// Begins a stretch of intervals that does not follow on from the last.
  void start(double second_of_day, bool new_session);
  void observe(const MarketInterval& interval);
  /// The price is lost. The intervals since the last event are forgotten, since they were no calm.
  void interrupt();
  [[nodiscard]] const HorizonValues& forecast();

  [[nodiscard]] bool warming_up() const;
  /// Since the warm-up, over the horizons that have passed.
  struct Outcomes {
    double seconds = 0;
    double forecast_variance = 0;
    double realised_variance = 0;
  };
  [[nodiscard]] const Outcomes& outcomes() const;

  void transfer(StateArchive& archive);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
