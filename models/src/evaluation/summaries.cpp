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

Correlogram sample_correlogram(Column values, std::size_t lags) {
  std::vector<double> centred(values.begin(), values.end());
  const double mean = mean_of(values);
  for (double& value : centred) value -= mean;
  const auto products = [&](std::ptrdiff_t lag) {
    return std::transform_reduce(centred.begin() + lag, centred.end(), centred.begin(), 0.0);
  };
  const double variation = products(0);
  std::vector<double> correlations;
  for (std::ptrdiff_t lag = 1;
       lag <= static_cast<std::ptrdiff_t>(std::min(lags, values.size() / 2)); ++lag) {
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
  // Bins stay wide, since narrower ones would hold uneven numbers of whole ticks and look like a
  // comb.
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

StandardizedResiduals standardize_residuals(Column adjusted, Column means) {
  const auto n = static_cast<double>(adjusted.size());
  const double mean_x = mean_of(adjusted);
  const double mean_psi = mean_of(means);
  StandardizedResiduals found{.bias = mean_psi - mean_x};
  std::vector<double> errors(adjusted.size());
  double covariance = 0;
  for (std::size_t i = 0; i < adjusted.size(); ++i) {
    errors[i] = adjusted[i] / means[i];
    found.mse += square(adjusted[i] - means[i]) / n;
    found.mae += std::abs(adjusted[i] - means[i]) / n;
    covariance += (adjusted[i] - mean_x) * (means[i] - mean_psi) / n;
  }
  const double spread = deviation_of(means);
  found.correlation = spread > 1e-9 * mean_psi ? covariance / spread / deviation_of(adjusted) : NAN;
  found.mean = mean_of(errors);
  found.deviation = deviation_of(errors);
  const std::vector<double> correlations =
      sample_correlogram(errors, StandardizedResiduals::lags.back()).values;
  std::ranges::transform(
      StandardizedResiduals::lags, found.ljung_box.begin(), [&](std::size_t lags) {
        if (lags > correlations.size()) return no_test;
        return correlogram_of({correlations.data(), correlations.data() + lags}, n).ljung_box;
      });
  for (double& error : errors) error = square(error - 1);
  found.excess_dispersion =
      normal_test(sqrt(n) * (square(found.deviation) - 1) / deviation_of(errors));
  return found;
}

}  // namespace durcast::detail
