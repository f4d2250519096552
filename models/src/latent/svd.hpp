#pragma once

#include "estimation/maximise.hpp"

// The stochastic volatility duration model (Bauwens et al. 2000, §3.4), with parameters a, b,
// lambda1 and lambda2:
//   x = H(1, F₁) / (a H(b, F₂)),   Fᵢ' = λᵢ Fᵢ + noise,   Fᵢ ~ N(0, 1)
// H(k, ·) turns a standard normal into a gamma variable with shape k and mean 1.
namespace durcast::detail {

/// ln H(k, ·), tabulated.
class LogGammaOfNormal {
 public:
  explicit LogGammaOfNormal(double shape);

  [[nodiscard]] double operator()(double normal) const {
    const double position = (std::clamp(normal, -reach, reach) + reach) * knots_per_unit;
    const auto knot = static_cast<std::size_t>(position);
    const double t = position - static_cast<double>(knot);
    const auto [from, first] = knots_[knot];
    const auto [to, last] = knots_[knot + 1];
    const double rise = to - from;
    return from + t * (first + t * (3 * rise - 2 * first - last + t * (first + last - 2 * rise)));
  }

 private:
  static constexpr double reach = 8;
  static constexpr double knots_per_unit = 8;
  /// At each knot: the value, and the slope per knot spacing.
  std::vector<std::pair<double, double>> knots_;
};

/// a and b by quasi-likelihood on the Pareto marginal, and then both λ by simulated moments.
/// Throws std::runtime_error for under-dispersed durations.
Optimum estimate_svd(const Training& training, const std::vector<Axis>& box, int max_iterations);

}  // namespace durcast::detail
