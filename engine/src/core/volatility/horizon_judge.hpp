#pragma once

#include <durcast/engine/engine.hpp>

#include "core/volatility/running_totals.hpp"

namespace durcast::detail {

/// Scores one horizon's rows against what followed. It takes a row only once the one before has
/// ended, since the tests of calibration need outcomes that do not overlap.
class HorizonJudge {
 public:
  HorizonJudge(Symbol symbol, Duration horizon, const EngineOptions& options);

  /// `now` are the totals at the row's time.
  void offer(const HorizonForecast& row, const RunningTotals& now);
  /// When the row that it has taken ends; Time::max() without one.
  [[nodiscard]] Time due() const { return due_; }
  /// `now` are the totals at that time.
  void settle(const RunningTotals& now);
  void cancel() { due_ = Time::max(); }

  /// True once each time that another so many rows have been scored.
  bool take_report(std::uint64_t every);
  /// Visits those of the three targets that have been scored.
  void visit(const std::function<void(const HorizonDiagnostics&)>& visit_one);

  /// Diagnostics of another window start afresh.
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
