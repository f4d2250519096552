#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include <durcast/engine/horizon.hpp>
#include <durcast/models/statistics.hpp>

// A backtest's horizon forecasts, scored against outcomes and compared with standard forecasters.
namespace durcast {

/// A standard forecaster that was fitted on the training part.
struct BenchmarkScore {
  std::string name;
  /// In seconds; only an EWMA has one.
  std::optional<double> half_life;
  double qlike = 0;
  /// Negative where durcast loses less.
  LossComparison comparison;
};

/// Variance, trades or volume, over the test part.
struct QuantityScore {
  /// The mean of realised / forecast + ln forecast. For the variance, each forecaster is first
  /// given its best constant factor, since the short returns that it is scored on include bounce.
  double qlike = 0;
  /// The mean forecast over the mean realised: for the variance, the horizons' squared returns.
  double level = 0;
  std::vector<BenchmarkScore> benchmarks;
};

/// The quantiles of the return, the trades or the volume, on test horizons that do not overlap.
struct QuantileScore {
  struct Rival {
    std::string name;
    double pinball = 0;
    /// Negative where durcast loses less.
    LossComparison comparison;
  };

  std::size_t count = 0;
  /// The mean over the outcomes and the levels.
  double pinball = 0;
  std::vector<Rival> rivals;
  /// For each level, coverage tests of the outcomes below its quantile. An outcome that equals the
  /// quantile is placed by its randomised PIT.
  std::vector<IntervalTest> coverage;
};

struct HorizonResult {
  /// Volatilities per √second, over one stretch of the test part.
  struct PathPoint {
    /// The time of the stretch's first forecast.
    Time time;
    double forecast = 0;
    double realised = 0;
  };

  Symbol symbol;
  Duration horizon{};
  /// Why nothing was scored; empty on success.
  std::string failure;
  /// Forecasts are made every tenth of the horizon.
  std::size_t train_count = 0;
  std::size_t test_count = 0;
  Time test_from;
  Time test_to;
  ClockCheck on_clock;
  /// Each is empty if that quantity was zero throughout the training or the test part.
  std::optional<QuantityScore> variance;
  std::optional<QuantityScore> trades;
  std::optional<QuantityScore> volume;
  /// Indexed like `horizon_targets`.
  std::array<std::optional<QuantileScore>, horizon_targets.size()> quantiles;
  /// At most a few hundred points.
  std::vector<PathPoint> path;

  /// Such as "IBM horizon 5 min".
  [[nodiscard]] std::string title() const;
};

}  // namespace durcast
