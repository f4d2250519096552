#include <algorithm>
#include <numeric>

#include <models/evaluation.hpp>

#include "diagnostics/statistics.hpp"
#include "numeric/special.hpp"

namespace durcast::detail {

double mean_of(Column values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

double deviation_of(Column values) {
  const double mean = mean_of(values);
  double sum = 0;
  for (const double value : values) sum += square(value - mean);
  return sqrt(sum / static_cast<double>(values.size()));
}

Correlogram sample_correlogram(Column values) {
  std::vector<double> centred(values.begin(), values.end());
  const double mean = mean_of(values);
  for (double& value : centred) value -= mean;
  const auto products = [&](std::ptrdiff_t lag) {
    return std::transform_reduce(centred.begin() + lag, centred.end(), centred.begin(), 0.0);
  };
  const double variation = products(0);
  std::vector<double> correlations;
  for (std::ptrdiff_t lag = 1; lag <= std::min<std::ptrdiff_t>(max_lag, std::ssize(values) / 2);
       ++lag) {
    correlations.push_back(variation > 0 ? products(lag) / variation : 0);
  }
  return correlogram_of(std::move(correlations), static_cast<double>(values.size()));
}

TestResult normal_test(double statistic) {
  if (!std::isfinite(statistic)) return {};
  return {statistic, std::erfc(std::abs(statistic) / std::numbers::sqrt2)};
}

LogHistogram log_histogram(Column values, std::vector<double> edges) {
  std::vector<double> shares(edges.size() - 1);
  for (const double value : values) {
    const auto above = std::upper_bound(edges.begin() + 1, edges.end() - 1, value);
    shares[above - edges.begin() - 1] += 1 / static_cast<double>(values.size());
  }
  return {std::move(edges), std::move(shares)};
}

DurationSummary summarise_durations(Column durations) {
  // Bins that double hold whole ticks evenly, where narrower ones would be a comb.
  const auto [shortest, longest] = std::ranges::minmax(durations);
  const int steps_per_doubling = longest / shortest < 256 ? 2 : 1;
  std::vector<double> edges = {shortest * (1 - 1e-9)};
  while (edges.back() <= longest)
    edges.push_back(edges.back() * std::exp2(1.0 / steps_per_doubling));
  const double mean = mean_of(durations);
  return {mean, deviation_of(durations) / mean, sample_correlogram(durations),
          log_histogram(durations, std::move(edges))};
}

ResidualTests test_residuals(Column pits) {
  std::vector<double> residuals;
  residuals.reserve(pits.size());
  for (const double pit : pits) residuals.push_back(-log1p(-pit));
  const auto n = static_cast<double>(pits.size());
  ResidualTests tests{.mean = mean_of(residuals), .deviation = deviation_of(residuals)};
  tests.unit_mean = normal_test(sqrt(n) * (tests.mean - 1) / tests.deviation);
  tests.excess_dispersion = normal_test(sqrt(n / 8) * (square(tests.deviation) - 1));
  tests.ljung_box = sample_correlogram(residuals).ljung_box;
  for (double& residual : residuals) residual *= residual;
  tests.ljung_box_squared = sample_correlogram(residuals).ljung_box;
  return tests;
}

}  // namespace durcast::detail
