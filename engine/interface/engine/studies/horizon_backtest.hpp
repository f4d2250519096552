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

/// Trains the benchmarks on the first `share` of the rows, and scores the rest.
HorizonResult score_horizon(Symbol symbol, Duration horizon, std::span<const HorizonRow> rows,
                            double share);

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
    HorizonForecast latest;
  };

  static void keep(Record& record, const HorizonForecast& forecast);

  /// One for each horizon, since each has its own step.
  std::vector<Engine> engines_;
  /// By horizon, and then by symbol index.
  std::vector<std::vector<Record>> records_;
};

}  // namespace durcast::detail
