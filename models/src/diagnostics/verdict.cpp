#include <algorithm>
#include <cmath>
#include <numeric>

#include <fmt/format.h>

#include <durcast/models/diagnostics.hpp>

namespace durcast {
namespace {

/// Three tests share a false-rejection rate of 1%.
constexpr double rejection_level = 0.01 / 3;
/// χ² needs five spells to a bin.
constexpr std::int64_t fewest_spells = 100;

/// Names the histogram's main departure: a tilt, a bend, or one odd bin.
std::string shape_fault(const DiagnosticsReport& report) {
  const double expected = static_cast<double>(report.n) / 20;
  double tilt = 0;
  double bend = 0;
  double worst = 0;
  int worst_bin = 0;
  for (int bin = 0; bin < 20; ++bin) {
    const double excess =
        (static_cast<double>(report.histogram[bin]) - expected) / std::sqrt(expected);
    // Polynomials that are orthonormal over the twenty bins.
    const double x = bin - 9.5;
    tilt += excess * x / std::sqrt(665.0);
    bend += excess * (x * x - 33.25) / std::sqrt(17556.0);
    if (std::abs(excess) > std::abs(worst)) {
      worst = excess;
      worst_bin = bin;
    }
  }
  if (std::abs(tilt) > std::max(std::abs(bend), std::abs(worst))) {
    return tilt > 0 ? "waits run longer than forecast" : "waits run shorter than forecast";
  }
  if (std::abs(bend) > std::abs(worst)) {
    return bend > 0 ? "the forecasts are too narrow" : "the forecasts are too wide";
  }
  const char* const place = worst_bin < 2    ? "very short"
                            : worst_bin < 7  ? "fairly short"
                            : worst_bin < 13 ? "middling"
                            : worst_bin < 18 ? "fairly long"
                                             : "very long";
  return fmt::format("there are {} {} waits than forecast", worst > 0 ? "more" : "fewer", place);
}

const char* memory_fault(const Correlogram& level) {
  constexpr int near_lags = 4;
  const double near = std::accumulate(level.values.begin(), level.values.begin() + near_lags, 0.0);
  if (std::abs(near) < level.band * std::sqrt(near_lags)) {
    return "waits depend on earlier ones in ways that the model misses";
  }
  return near > 0 ? "the model misses runs of short or long waits"
                  : "the model overreacts to the latest waits";
}

}  // namespace

std::string verdict(const DiagnosticsReport& report) {
  if (report.n < fewest_spells) return "Too few spells to judge.";
  std::vector<std::string> faults;
  if (report.uniformity.p < rejection_level) {
    faults.push_back(fmt::format("{} ({:.1f}% of the probability is misplaced)",
                                 shape_fault(report), 100 * report.distance));
  }
  if (report.level.ljung_box.p < rejection_level) {
    faults.emplace_back(memory_fault(report.level));
  }
  if (report.spread.ljung_box.p < rejection_level)
    faults.emplace_back("surprises come in clusters");
  if (faults.empty()) return "Calibrated: the PITs look uniform and independent.";
  return fmt::format("Not calibrated: {}.", fmt::join(faults, "; "));
}

}  // namespace durcast
