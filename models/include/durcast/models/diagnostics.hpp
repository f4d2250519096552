#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <durcast/models/detail/diagnostic_sums.hpp>
#include <durcast/models/model.hpp>

namespace durcast {

struct TestResult {
  double statistic = 0;
  double p = 1;
};

struct Correlogram {
  /// From lag 1 to 50, or to half the number of spells if that is less.
  std::vector<double> values;
  /// Values beyond ±band are significant at 5%.
  double band = 0;
  int significant = 0;
  TestResult ljung_box;
};

/// Christoffersen's (1998) tests of how often, and how independently, the PIT falls in [low, high).
struct IntervalTest {
  double low = 0;
  double high = 1;
  double coverage = 0;
  TestResult unconditional;
  TestResult independence;
};

/// The errors, in seconds, of the forecast mean. Bias is forecast less actual.
struct MeanErrors {
  double bias = 0;
  double rmse = 0;
  double mae = 0;
  /// Empty if the forecasts or the durations do not vary.
  std::optional<double> correlation;
};

struct DiagnosticsReport {
  std::int64_t n = 0;
  std::array<std::int64_t, 20> histogram{};
  /// The 95% band: under a calibrated model, a bin's count lies within these bounds at least 95% of
  /// the time.
  std::int64_t band_low = 0;
  std::int64_t band_high = 0;
  /// The χ² test that the histogram is flat, with 19 degrees of freedom.
  TestResult uniformity;
  /// Total variation: the share of the PITs that would have to move to make the histogram flat.
  double distance = 0;
  /// The autocorrelations of the PIT z, and of (z − ½)².
  Correlogram level;
  Correlogram spread;
  std::array<IntervalTest, 10> intervals;
  double mean_log_score = 0;
  /// Empty if no forecast had a mean.
  std::optional<MeanErrors> errors;

  /// The share of the outcomes that lay in neither tail, for tails of 0.01, 0.05, 0.1 or 0.2.
  [[nodiscard]] double coverage(double tail) const;
};

/// False if the PITs have a fault that matters; empty if there are too few to judge.
std::optional<bool> is_calibrated(const DiagnosticsReport& report);
/// One or two plain sentences on whether the forecasts are calibrated, and if not, how they fail.
/// For horizon forecasts, `totals` names the quantity, such as "returns". Leave it empty for waits.
std::string verdict(const DiagnosticsReport& report, std::string_view totals = {});

/// A copy of the diagnostic sums at one moment. Taking it does not allocate; the statistics are
/// computed on demand.
class DiagnosticsSnapshot {
 public:
  [[nodiscard]] DiagnosticsReport rolling() const;
  [[nodiscard]] DiagnosticsReport cumulative() const;

 private:
  friend class Diagnostics;
  friend class PooledDiagnostics;
  detail::DiagnosticSums rolling_;
  detail::DiagnosticSums cumulative_;
};

/// Pools the cumulative diagnostics of several series. No lagged pair spans two series.
class PooledDiagnostics {
 public:
  void add(const DiagnosticsSnapshot& series);
  [[nodiscard]] DiagnosticsReport report() const;

 private:
  detail::ReportSums sums_;
};

/// Watches one model's scores, over the last `window` spells and over all of them.
class Diagnostics {
 public:
  static constexpr std::size_t max_window = 100'000'000;

  /// Throws std::invalid_argument unless the window is from 2 to `max_window`.
  explicit Diagnostics(std::size_t window);

  /// Takes the same time for any window size. `mean` is the mean of the forecast that was scored.
  void add(Score score, double seconds, std::optional<double> mean) noexcept;
  [[nodiscard]] DiagnosticsSnapshot snapshot() noexcept;

 private:
  friend class detail::StateArchive;
  friend struct detail::Blocks;
  void transfer(detail::StateArchive& archive);

  detail::WindowRoom room_;
  detail::PitWindow pits_;
  detail::MomentWindow moments_;
};

}  // namespace durcast
