#include <numeric>

#include <boost/math/distributions/students_t.hpp>

#include <models/evaluation.hpp>

#include "diagnostics/statistics.hpp"
#include "numeric/math_policy.hpp"
#include "numeric/special.hpp"

namespace durcast::detail {
namespace {

/// The covariance of the sums of two centred series, with Bartlett weights to lag n^⅓.
double long_run_covariance(Column x, Column y) {
  const auto lags = static_cast<std::ptrdiff_t>(std::cbrt(static_cast<double>(x.size())));
  double sum = std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0);
  for (std::ptrdiff_t lag = 1; lag <= lags; ++lag) {
    sum += (1 - static_cast<double>(lag) / static_cast<double>(lags + 1)) *
           (std::transform_reduce(x.begin() + lag, x.end(), y.begin(), 0.0) +
            std::transform_reduce(y.begin() + lag, y.end(), x.begin(), 0.0));
  }
  return sum;
}

TestResult student_test(double statistic, double degrees) {
  if (!std::isfinite(statistic)) return {};
  const boost::math::students_t_distribution<double, MathPolicy> student(degrees);
  return {statistic, 2 * cdf(student, -std::abs(statistic))};
}

}  // namespace

LossComparison compare_losses(Column first, Column second) {
  std::vector<double> differences(first.size());
  std::ranges::transform(first, second, differences.begin(), std::minus{});
  const auto n = static_cast<double>(differences.size());
  const double mean = mean_of(differences);
  const double deviation = deviation_of(differences);
  for (double& difference : differences) difference -= mean;
  return {mean, student_test(mean * sqrt(n - 1) / deviation, n - 1),
          student_test(mean * sqrt(n * (n - 1) / long_run_covariance(differences, differences)),
                       n - 1)};
}

std::optional<Regression> regress(Column x, Column y) {
  constexpr std::size_t fewest_points = 10;
  if (x.size() < fewest_points) return {};
  const auto n = static_cast<double>(x.size());
  const double mean_x = mean_of(x);
  const double mean_y = mean_of(y);
  const double spread_x = deviation_of(x);
  const double spread_y = deviation_of(y);
  if (!(spread_x > 1e-9 * std::abs(mean_x)) || !(spread_y > 1e-9 * std::abs(mean_y))) return {};
  double covariance = 0;
  for (std::size_t i = 0; i < x.size(); ++i) covariance += (x[i] - mean_x) * (y[i] - mean_y) / n;
  Regression fit{.n = x.size(),
                 .slope = covariance / square(spread_x),
                 .r_squared = square(covariance / spread_x / spread_y)};
  fit.intercept = mean_y - fit.slope * mean_x;

  // Each point's influence on the line's height at the mean of x, and on its slope.
  std::vector<double> on_height(x.size());
  std::vector<double> on_slope(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    on_height[i] = (y[i] - fit.intercept - fit.slope * x[i]) / n;
    on_slope[i] = on_height[i] * (x[i] - mean_x) / square(spread_x);
  }
  const double height = long_run_covariance(on_height, on_height);
  const double slope = long_run_covariance(on_slope, on_slope);
  const double cross = long_run_covariance(on_height, on_slope);
  fit.slope_error = sqrt(slope);
  fit.intercept_error = sqrt(std::max(0.0, height - 2 * mean_x * cross + square(mean_x) * slope));
  fit.no_slope = normal_test(fit.slope / fit.slope_error);
  return fit;
}

// A Wald test on the regression rejects too often, since the largest forecasts have the largest
// and most skewed errors. This score test weighs them all alike.
TestResult test_unbiased(Column forecasts, Column actual) {
  std::vector<double> logs(forecasts.size());
  std::ranges::transform(forecasts, logs.begin(), [](double forecast) { return log(forecast); });
  const double centre = mean_of(logs);
  double level = 0;
  double tilt = 0;
  std::array<double, 3> variances{};
  for (std::size_t i = 0; i < logs.size(); ++i) {
    const double error = actual[i] / forecasts[i] - 1;
    const double tilted = error * (logs[i] - centre);
    level += error;
    tilt += tilted;
    variances = {variances[0] + square(error), variances[1] + error * tilted,
                 variances[2] + square(tilted)};
  }
  const auto [of_level, cross, of_tilt] = variances;
  const double statistic =
      (square(level) * of_tilt - 2 * level * tilt * cross + square(tilt) * of_level) /
      (of_level * of_tilt - square(cross));
  return std::isfinite(statistic) ? chi_squared_test(statistic, 2) : TestResult{};
}

}  // namespace durcast::detail
