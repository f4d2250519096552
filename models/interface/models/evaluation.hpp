#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <durcast/models/fit.hpp>
#include <durcast/models/statistics.hpp>

// The statistics that need a whole sample at once, and so belong to fits and backtests.
namespace durcast::detail {

using Column = std::span<const double>;

/// Tests that rest on large samples are left empty on fewer spells than this.
inline constexpr std::size_t large_sample = 30;
inline constexpr TestResult no_test = {NAN, NAN};

double mean_of(Column values);
double deviation_of(Column values);
/// Autocorrelations up to lag `lags`, or half the sample's length if that is less.
Correlogram sample_correlogram(Column values, std::size_t lags = max_lag);
/// A two-sided test of a standard normal statistic.
TestResult normal_test(double statistic);

/// Values beyond the edges count in the outer bins.
LogHistogram log_histogram(Column values, std::vector<double> edges);

DurationSummary summarise_durations(Column durations);

UniformityTests test_uniformity(Column pits);
/// The χ² test is left empty with fewer than five PITs per bin and fewer than thirty in all.
PitHistogram pit_histogram(Column pits, std::size_t bins);
/// `pits` must not be empty.
IntervalTest test_interval(Column pits, double low, double high);

ResidualTests test_residuals(Column pits);
StandardizedResiduals standardize_residuals(Column adjusted, Column means);
/// Empty unless the model is one recursion for the conditional mean.
std::optional<SpecificationTests> test_specification(const ModelSpec& spec, const Sample& sample);

LossComparison compare_losses(Column first, Column second);

/// Empty for fewer than ten points, or if x or y does not vary.
std::optional<Regression> regress(Column x, Column y);

/// Whether positive forecasts are right on average at every level: intercept 0 and slope 1.
TestResult test_unbiased(Column forecasts, Column actual);

/// Wald tests against each nested model in which the remaining parameters are still identified.
std::vector<WaldTest> wald_tests(const Fit& fit);

/// Both results are empty unless the model is an SCD model.
std::vector<double> smoothed_states(const ModelSpec& spec, const Sample& sample);
std::optional<ScdChecks> check_scd(const ModelSpec& spec, const Sample& sample);

}  // namespace durcast::detail
