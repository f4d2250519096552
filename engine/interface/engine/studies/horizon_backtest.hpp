#pragma once

#include <span>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <models/evaluation.hpp>

// Horizon forecasts against what happened on the clock, beside the standard forecasters.

namespace durcast::detail {

/// A standard forecaster that was fitted on the training part.
struct BenchmarkScore {
  std::string name;
  /// An EWMA's, in seconds.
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
  /// For each level, the tests of the outcomes below its quantile. One that equals the quantile
  /// counts by its PIT.
  std::vector<IntervalTest> coverage;
};

struct HorizonResult {
  /// Volatilities per √second, over one stretch of the test part.
  struct PathPoint {
    /// The hours of open market since the test part began.
    double hours = 0;
    double forecast = 0;
    double realised = 0;
  };

  Symbol symbol;
  Duration horizon{};
  /// Why nothing was scored, if it was not.
  std::string failure;
  /// Forecasts are made every tenth of the horizon.
  std::size_t train_count = 0;
  std::size_t test_count = 0;
  Time test_from;
  Time test_to;
  ClockCheck on_clock;
  /// Each is empty if none of it was realised in the training or the test part.
  std::optional<QuantityScore> variance;
  std::optional<QuantityScore> trades;
  std::optional<QuantityScore> volume;
  /// By place in `horizon_targets`.
  std::array<std::optional<QuantileScore>, horizon_targets.size()> quantiles;
  /// At most a few hundred points.
  std::vector<PathPoint> path;
};

/// What an Engine forecast at one time, and what happened in the tenth of a horizon before it.
struct HorizonRow {
  Time time;
  /// The row before it is a tenth of a horizon earlier, with no break between.
  bool follows_on = false;
  /// Variance per second, trades and volume. Both are for a whole horizon. A forecast that was
  /// empty is 0.
  std::array<float, 3> forecast{};
  std::array<float, 3> realised{};
  float log_return = 0;
};

/// The quantiles of one row, and what followed them.
struct HorizonOutcome {
  struct Target {
    /// Empty if there was no forecast.
    std::vector<float> quantiles;
    double actual = 0;
    double pit = 0;
  };

  std::size_t first_row = 0;
  std::size_t last_row = 0;
  std::array<Target, horizon_targets.size()> targets;
};

/// All that was recorded of one symbol and horizon.
struct HorizonHistory {
  Symbol symbol;
  Duration horizon{};
  std::span<const double> levels;
  std::span<const HorizonRow> rows;
  /// They do not overlap.
  std::span<const HorizonOutcome> outcomes;

  [[nodiscard]] double seconds() const { return to_seconds(horizon); }
  /// Longer horizons have slower means than the half-life says, or all would be noise.
  [[nodiscard]] double stretched(double half_life) const {
    return std::max(1.0, seconds() / 300) * half_life;
  }
  /// At each row, the fading mean of one of the realised quantities, each raised by `least`.
  [[nodiscard]] std::vector<double> ewma(std::size_t quantity, double half_life,
                                         double least) const;
};

/// Trains the benchmarks on the first `share` of the rows, and scores the rest.
HorizonResult score_horizon(const HorizonHistory& history, double share);

/// Keeps the horizon forecasts that `run` would make from some events.
class HorizonRecorder {
 public:
  /// Throws std::invalid_argument.
  HorizonRecorder(const Market& market, const EngineOptions& options);
  HorizonRecorder(const HorizonRecorder&) = delete;
  HorizonRecorder& operator=(const HorizonRecorder&) = delete;

  void push(const Event& event);
  [[nodiscard]] const EventCounts& counts() const { return engines_.front().counts(); }
  [[nodiscard]] FoundHours found_hours() const { return engines_.front().found_hours(); }
  /// By symbol name, and then by horizon.
  [[nodiscard]] std::vector<HorizonResult> score(double share) const;

 private:
  struct Record {
    std::vector<HorizonRow> rows;
    std::vector<HorizonOutcome> outcomes;
    HorizonForecast latest;
    /// The forecast whose outcome is awaited, and its row.
    std::optional<HorizonForecast> open;
    std::size_t open_row = 0;
  };

  void keep(Record& record, const HorizonForecast& forecast) const;
  /// Takes the row that has just been kept.
  void follow_outcome(Record& record) const;

  /// One for each horizon, since each has its own step.
  std::vector<Engine> engines_;
  /// By horizon, and then by symbol index.
  std::vector<std::vector<Record>> records_;
};

}  // namespace durcast::detail
