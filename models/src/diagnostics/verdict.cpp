#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <fmt/format.h>

#include <durcast/models/diagnostics.hpp>

namespace durcast {
namespace {

/// Three tests share a false-rejection rate of 1%.
constexpr double rejection_level = 0.01 / 3;
/// The χ² test needs an expected count of five in each of the 20 bins.
constexpr std::int64_t fewest_spells = 100;

/// How to speak of the outcomes.
struct Words {
  std::string_view outcomes = "waits";
  std::string_view low = "short";
  std::string_view high = "long";
};

/// Names the histogram's main departure: a tilt, a bend, or one odd bin.
std::string shape_fault(const DiagnosticsReport& report, const Words& words) {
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
    return fmt::format("{} run {}er than forecast", words.outcomes,
                       tilt > 0 ? words.high : words.low);
  }
  if (std::abs(bend) > std::abs(worst)) {
    return bend > 0 ? "the forecasts are too narrow" : "the forecasts are too wide";
  }
  const std::string place =
      worst_bin >= 7 && worst_bin < 13
          ? "middling"
          : fmt::format("{} {}", worst_bin < 2 || worst_bin >= 18 ? "very" : "fairly",
                        worst_bin < 7 ? words.low : words.high);
  return fmt::format("there are {} {} {} than forecast", worst > 0 ? "more" : "fewer", place,
                     words.outcomes);
}

std::string memory_fault(const Correlogram& level, const Words& words) {
  constexpr int near_lags = 4;
  const double near = std::accumulate(level.values.begin(), level.values.begin() + near_lags, 0.0);
  if (std::abs(near) < level.band * std::sqrt(near_lags)) {
    return fmt::format("{} depend on earlier ones in ways that the model misses", words.outcomes);
  }
  return near > 0 ? fmt::format("the model misses runs of {} or {} {}", words.low, words.high,
                                words.outcomes)
                  : fmt::format("the model overreacts to the latest {}", words.outcomes);
}

/// A significant fault that is smaller than these limits still counts as calibrated.
constexpr double largest_harmless_distance = 0.02;
constexpr double largest_harmless_correlation = 0.05;

/// Sampling noise is independent of a fault, so the two add in squares.
bool exceeds(double size, double limit, double noise) {
  return size * size > limit * limit + noise * noise;
}

/// A fault for which a test has rejected. `size` says how large it is, in words.
struct Fault {
  std::string description;
  std::string size;
  bool matters;
};

Fault histogram_fault(const DiagnosticsReport& report, const Words& words) {
  // The expected total variation distance of a true model's histogram, from sampling noise.
  const double noise = std::sqrt(19 / (2 * std::numbers::pi * static_cast<double>(report.n)));
  return {shape_fault(report, words),
          fmt::format("{:.1f}% of the probability is misplaced", 100 * report.distance),
          exceeds(report.distance, largest_harmless_distance, noise)};
}

Fault correlation_fault(std::string description, const Correlogram& correlogram) {
  const double largest =
      std::ranges::max(correlogram.values, {}, [](double value) { return std::abs(value); });
  // From noise alone, the largest of 50 is about 2.5 standard errors.
  const double noise = 2.5 / 1.96 * correlogram.band;
  return {std::move(description), fmt::format("an autocorrelation of {:.3f}", largest),
          exceeds(largest, largest_harmless_correlation, noise)};
}

std::vector<Fault> faults_of(const DiagnosticsReport& report, const Words& words) {
  std::vector<Fault> faults;
  if (report.uniformity.p < rejection_level) faults.push_back(histogram_fault(report, words));
  if (report.level.ljung_box.p < rejection_level)
    faults.push_back(correlation_fault(memory_fault(report.level, words), report.level));
  if (report.spread.ljung_box.p < rejection_level)
    faults.push_back(correlation_fault("surprises come in clusters", report.spread));
  return faults;
}

}  // namespace

std::optional<bool> is_calibrated(const DiagnosticsReport& report) {
  if (report.n < fewest_spells) return {};
  return std::ranges::none_of(faults_of(report, {}), &Fault::matters);
}

std::string verdict(const DiagnosticsReport& report, std::string_view totals) {
  if (report.n < fewest_spells)
    return fmt::format("Too few {} to judge.", totals.empty() ? "spells" : "horizons");
  const std::vector<Fault> faults =
      faults_of(report, totals.empty() ? Words{} : Words{totals, "low", "high"});
  if (faults.empty()) return "Calibrated: the PITs look uniform and independent.";
  const bool calibrated = std::ranges::none_of(faults, &Fault::matters);
  std::vector<std::string> texts;
  for (const auto& [description, size, matters] : faults) {
    if (calibrated || matters) texts.push_back(fmt::format("{} ({})", description, size));
  }
  return fmt::format("{}: {}.",
                     calibrated ? "Calibrated, with faults too small to matter" : "Not calibrated",
                     fmt::join(texts, "; "));
}

}  // namespace durcast
