#pragma once

#include <span>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <durcast/engine/horizon_scores.hpp>
#include <models/evaluation.hpp>

// Horizon forecasts against what happened on the clock, beside the standard forecasters.

namespace durcast::detail {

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
  /// By symbol name, and then by horizon. It trains on that share or, if there is one, on the rows
  /// before that time.
  [[nodiscard]] std::vector<HorizonResult> score(double share,
                                                 std::optional<Time> test_from = {}) const;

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
