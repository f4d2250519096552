#pragma once

#include <durcast/engine/engine.hpp>

#include "core/volatility/running_totals.hpp"

namespace durcast::detail {

/// Scores one horizon's forecast rows against what followed. It accepts a row only once the
/// previous row's horizon has ended, since calibration tests need outcomes that do not overlap.
class HorizonJudge {
 public:
  HorizonJudge(Symbol symbol, Duration horizon, const EngineOptions& options);

  /// `now` are the totals at the row's time.
  void offer(const HorizonForecast& row, const RunningTotals& now);
  /// When the accepted row's horizon ends; Time::max() without a row.
  [[nodiscard]] Time due() const { return due_; }
  /// Scores the accepted row. `now` are the totals at `due()`.
  void settle(const RunningTotals& now);
  void cancel() { due_ = Time::max(); }

  /// Returns true once for each `every` rows that are scored.
  bool take_report(std::uint64_t every);
  /// Visits the diagnostics of each target that has been scored.
  void visit(const std::function<void(const HorizonDiagnostics&)>& visit_one);

  /// Diagnostics that were saved with a different window length start afresh.
  void transfer(StateArchive& archive);

 private:
  Symbol symbol_;
  Duration horizon_;
  std::uint64_t key_;
  std::uint64_t window_;
  Time due_ = Time::max();
  HorizonDistributions forecasts_;
  RunningTotals start_;
  /// The end of the latest row that was scored, and how many have been scored and reported.
  Time latest_;
  std::uint64_t scored_ = 0;
  std::uint64_t reported_ = 0;
  /// By target.
  std::array<std::uint64_t, horizon_targets.size()> counts_{};
  std::vector<Diagnostics> diagnostics_;
};

}  // namespace durcast::detail
