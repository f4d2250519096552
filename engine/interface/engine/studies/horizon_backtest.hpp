#pragma once

#include <span>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <durcast/engine/horizon_scores.hpp>
#include <models/evaluation.hpp>

// Scores horizon forecasts against outcomes, and compares them with standard forecasters.

namespace durcast::detail {

/// What an Engine forecast at one time, and what happened in the tenth of a horizon before it.
struct HorizonRow {
  Time time;
  /// The previous row is a tenth of a horizon earlier, with no break between.
  bool follows_on = false;
  /// Each array holds variance per second, trades and volume, the last two scaled to a whole
  /// horizon. A missing forecast is 0.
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
  /// The outcomes do not overlap in time.
  std::span<const HorizonOutcome> outcomes;

  [[nodiscard]] double seconds() const { return to_seconds(horizon); }
  /// Scales a half-life up for horizons over five minutes, whose means would otherwise be all
  /// noise.
  [[nodiscard]] double stretched(double half_life) const {
    return std::max(1.0, seconds() / 300) * half_life;
  }
  /// At each row, the EWMA of one realised quantity, with `least` added to each observation.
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
  /// Results are by symbol name, and then by horizon. Trains on the rows before `test_from` if that
  /// is set, and otherwise on the first `share` of the rows.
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
  /// Uses the row just added to complete the awaited outcome, if that is due, and to start the
  /// next.
  void follow_outcome(Record& record) const;

  /// One for each horizon, since each has its own step.
  std::vector<Engine> engines_;
  /// By horizon, and then by symbol index.
  std::vector<std::vector<Record>> records_;
};

}  // namespace durcast::detail
