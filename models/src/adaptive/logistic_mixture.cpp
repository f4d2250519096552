#include "adaptive/logistic_mixture.hpp"

#include <numeric>

namespace durcast::detail {
namespace {

constexpr double smallest_sum = 1e-100;

double log_logistic(double z) { return -log_add(0.0, -z); }

/// ln Σ weight · e^term(z, scale), for the waits that are too unlikely to weigh without logs.
template <class Term>
double log_sum(const LogisticMixture& mixture, double u, const Term& term) {
  double sum = -infinity;
  for (std::size_t k = 0; k < LogisticMixture::size; ++k) {
    const double scale = mixture.scales[k];
    sum = log_add(
        sum, log(double{mixture.weights[k]}) + term((u - mixture.locations[k]) / scale, scale));
  }
  return sum - log(std::accumulate(mixture.weights.begin(), mixture.weights.end(), 0.0));
}

double log_density_term(double z, double scale) {
  return log_logistic(z) + log_logistic(-z) - log(scale);
}

class MixtureShape final : public Shape {
 public:
  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override {
    const auto [density, cdf, survival] = sum_components(state.mixture, u);
    const bool left = cdf < survival;
    const double tail = left ? cdf : survival;
    const double small =
        tail > smallest_sum ? log(tail) : log_sum(state.mixture, u, [left](double z, double) {
          return log_logistic(left ? z : -z);
        });
    const double large = tail > smallest_sum ? log1p(-tail) : -exp(small);
    return {density > smallest_sum ? log(density) : log_sum(state.mixture, u, log_density_term),
            left ? small : large, left ? large : small};
  }

  // Newton's method needs no logs in the body, where bisection keeps it between the modes.
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override {
    if (std::abs(level - 0.5) > 0.4999) return Shape::quantile(state, level);
    const LogisticMixture& mixture = state.mixture;
    const double logit = log(level / (1 - level));
    double low = infinity;
    double high = -infinity;
    double u = 0;
    for (std::size_t k = 0; k < LogisticMixture::size; ++k) {
      const double own = mixture.locations[k] + mixture.scales[k] * logit;
      low = std::min(low, own);
      high = std::max(high, own);
      u += mixture.weights[k] * own;
    }
    for (double last_step = high - low; high - low > 1e-13;) {
      const auto [density, cdf, survival] = sum_components(mixture, u);
      const double step = (logit - log(cdf / survival)) * cdf * survival / density;
      if (std::abs(cdf - level) < 1e-7 * std::min(level, 1 - level) && std::abs(step) < 1e-6)
        return u + step;
      (cdf < level ? low : high) = u;
      const bool trusted = u + step > low && u + step < high && std::abs(step) < 0.8 * last_step;
      last_step = trusted ? std::abs(step) : high - low;
      u = trusted ? u + step : (low + high) / 2;
    }
    return u;
  }
};

}  // namespace

MixtureScore score_mixture(const LogisticMixture& mixture, const Wait& wait, double log_unit) {
  const double high = wait.log_high - log_unit;
  const double span = wait.log_span;
  MixtureScore score = weigh_components(mixture, high, span);
  if (score.scored.log_mass > log(smallest_sum)) return score;
  score.scored.log_mass = log_sum(mixture, high, [span](double z, double scale) {
    if (span == 0) return log_density_term(z, scale);
    return log_logistic(z) +
           (span == infinity ? 0 : log_logistic(span / scale - z) + log_complement(-span / scale));
  });
  return score;
}

const Shape& mixture_shape() {
  static const MixtureShape shape;
  return shape;
}

}  // namespace durcast::detail
