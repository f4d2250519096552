#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include <durcast/models/diagnostics.hpp>
#include <durcast/models/fit.hpp>

// The statistics that need a whole sample at once, and so belong to backtests.
namespace durcast::detail {

using Column = std::span<const double>;

double mean_of(Column values);
double deviation_of(Column values);
/// To lag 50, or half the length if that is less.
Correlogram sample_correlogram(Column values);
/// A two-sided test of a standard normal statistic.
TestResult normal_test(double statistic);

/// The shares of the values in bins of equal width in their logs.
struct LogHistogram {
  std::vector<double> edges;
  std::vector<double> shares;
};
/// Values beyond the edges count in the outer bins.
LogHistogram log_histogram(Column values, std::vector<double> edges);

struct DurationSummary {
  double mean = 0;
  /// The standard deviation over the mean, which is 1 for an exponential.
  double dispersion = 0;
  Correlogram correlogram;
  LogHistogram density;
};
DurationSummary summarise_durations(Column durations);

struct UniformityTests {
  TestResult kolmogorov_smirnov;
  TestResult anderson_darling;
  TestResult cramer_von_mises;
};
UniformityTests test_uniformity(Column pits);
/// Of at least one PIT.
IntervalTest test_interval(Column pits, double low, double high);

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
ResidualTests test_residuals(Column pits);

/// Whether two forecasts are equally good. A positive statistic means that the first loses more.
struct LossComparison {
  double mean_difference = 0;
  /// Diebold and Mariano (1995), as modified by Harvey, Leybourne and Newbold (1997).
  TestResult modified;
  /// The same with Newey and West's (1987) variance, for differences that come in runs.
  TestResult robust;
};
LossComparison compare_losses(Column first, Column second);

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
/// Empty for fewer than ten points, or if x or y does not vary.
std::optional<Regression> regress(Column x, Column y);

/// Whether positive forecasts are right on average at every level: intercept 0 and slope 1.
TestResult test_unbiased(Column forecasts, Column actual);

struct WaldTest {
  std::string restriction;
  TestResult test;
};
/// Tests each smaller model that the fit nests with its parameters still identified.
std::vector<WaldTest> wald_tests(const Fit& fit);

/// The checks of Feng, Jiang and Song (2004) §4.1 to §4.3, on the smoothed state.
struct ScdChecks {
  std::vector<double> states;
  /// The smoothed η, standardised and sorted.
  std::vector<double> sorted_shocks;
  double shock_skewness = 0;
  double shock_kurtosis = 0;
  /// Each residual on its own last value.
  std::optional<Regression> error_memory;
  std::optional<Regression> shock_memory;
  /// The duration on its smoothed mean.
  std::optional<Regression> smoothed_fit;
  /// The sum of squared differences between the shares of observed and of simulated durations.
  double marginal_error = 0;
};
/// Empty for other models.
std::optional<ScdChecks> check_scd(const ModelSpec& spec, const Sample& sample);

}  // namespace durcast::detail
