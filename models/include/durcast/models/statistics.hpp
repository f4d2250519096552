#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include <durcast/models/diagnostics.hpp>

// The statistics of fits and backtests. A test's result is NaN if there are too few spells.
namespace durcast {

/// A histogram with bins of equal width on a log scale. `shares` holds relative frequencies.
struct LogHistogram {
  std::vector<double> edges;
  std::vector<double> shares;
};

struct DurationSummary {
  double mean = 0;
  /// The standard deviation over the mean, which is 1 for an exponential.
  double dispersion = 0;
  Correlogram correlogram;
  LogHistogram density;
};

struct UniformityTests {
  TestResult kolmogorov_smirnov;
  TestResult anderson_darling;
  TestResult cramer_von_mises;
};

/// On the residuals −ln(1 − PIT) of Cox and Snell (1968). They are unit exponential under any true
/// model, and are x/ψ itself when the errors are exponential.
struct ResidualTests {
  double mean = 0;
  TestResult unit_mean;
  double deviation = 0;
  /// √n (σ² − 1)/√8 (Engle and Russell 1998).
  TestResult excess_dispersion;
  TestResult ljung_box;
  TestResult ljung_box_squared;
};

/// Tests whether two forecasts are equally good. A positive statistic means that the first has the
/// higher loss.
struct LossComparison {
  double mean_difference = 0;
  /// Diebold and Mariano (1995), as modified by Harvey, Leybourne and Newbold (1997).
  TestResult modified;
  /// The Diebold–Mariano test with Newey and West's (1987) variance, for autocorrelated
  /// differences.
  TestResult robust;
};

/// y = intercept + slope · x by least squares, with Newey–West errors.
struct Regression {
  std::size_t n = 0;
  double intercept = 0;
  double slope = 0;
  double intercept_error = 0;
  double slope_error = 0;
  double r_squared = 0;
  TestResult no_slope;
};

struct WaldTest {
  std::string restriction;
  TestResult test;
};

/// The checks of Feng, Jiang and Song (2004) §4.1 to §4.3, on the smoothed state.
struct ScdChecks {
  std::vector<double> states;
  /// The smoothed η, standardised and sorted.
  std::vector<double> sorted_shocks;
  double shock_skewness = 0;
  double shock_kurtosis = 0;
  /// Regressions of the smoothed errors e, and of the shocks η, on their own previous values.
  std::optional<Regression> error_memory;
  std::optional<Regression> shock_memory;
  /// The regression of the duration on its smoothed mean.
  std::optional<Regression> smoothed_fit;
  /// The sum of squared differences between the shares of observed and of simulated durations.
  double marginal_error = 0;
};

/// Counts of the PITs in equal bins.
struct PitHistogram {
  std::vector<std::int64_t> counts;
  /// The 95% band: under a calibrated model, a bin's count lies within these bounds at least 95% of
  /// the time.
  std::int64_t band_low = 0;
  std::int64_t band_high = 0;
  /// χ², with one degree of freedom fewer than there are bins.
  TestResult uniformity;
};

/// On the seasonally adjusted durations x and their conditional means ψ, as in Table 1 of
/// Gómez-Déniz and Pérez-Rodríguez and Table 4 of Hautsch (2002).
struct StandardizedResiduals {
  static constexpr std::array<std::size_t, 4> lags = {1, 5, 10, 20};

  /// Statistics of ε = x/ψ. The excess dispersion is √n (σ² − 1) / sd((ε − 1)²).
  double mean = 0;
  double deviation = 0;
  TestResult excess_dispersion;
  std::array<TestResult, lags.size()> ljung_box;
  /// These four compare ψ with x. Bias is ψ less x.
  double bias = 0;
  double mse = 0;
  double mae = 0;
  double correlation = 0;
};

/// The robust Lagrange multiplier tests of Meitz and Teräsvirta (2006).
struct SpecificationTests {
  struct Test : TestResult {
    std::size_t degrees = 0;
  };
  /// Against two more lags of ε, added to ψ.
  Test no_remaining_acd;
  /// Against a smooth transition in ln x, of order K = 2.
  Test no_smooth_transition;
};

}  // namespace durcast
