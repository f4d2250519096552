#pragma once

#include <numeric>

#include "shape.hpp"

namespace durcast::detail {

using PerComponent = std::array<float, Mixture::size>;

/// A wait's probability under a mixture, and the gradients of its log.
struct MixtureScore {
  Scored<double> scored;
  /// Each component's share of that probability.
  PerComponent responsibility;
  /// The gradients of each component's own log probability.
  PerComponent by_location;
  PerComponent by_log_scale;
};

/// ln Σ weight · e^term(z, scale), for the waits that are too unlikely to weigh without logs.
template <class Term>
double log_sum(const Mixture& mixture, double u, const Term& term) {
  double sum = -infinity;
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    const double scale = mixture.scales[k];
    sum = log_add(
        sum, log(double{mixture.weights[k]}) + term((u - mixture.locations[k]) / scale, scale));
  }
  return sum - log(std::accumulate(mixture.weights.begin(), mixture.weights.end(), 0.0));
}

/// The shape of a forecast whose state holds a mixture. The Law has the standard component's
/// log_pdf, log_cdf, log_survival and quantile. Its `sums` gives a whole mixture's density, CDF and
/// survival, which are accurate down to its `smallest_sum`.
template <class Law>
class MixtureShape : public Shape {
 public:
  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override {
    const auto [density, cdf, survival] = Law::sums(state.mixture, u);
    const bool left = cdf < survival;
    const double tail = left ? cdf : survival;
    const double small =
        tail > Law::smallest_sum ? log(tail) : log_sum(state.mixture, u, [left](double z, double) {
          return left ? Law::log_cdf(z) : Law::log_survival(z);
        });
    const double large = tail > Law::smallest_sum ? log1p(-tail) : -exp(small);
    return {density > Law::smallest_sum ? log(density) : log_sum(state.mixture, u, log_density),
            left ? small : large, left ? large : small};
  }

  // In the body: Newton's method on the logit of the CDF, with bisection for the flat gaps between
  // modes.
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override {
    // Tail probabilities under 1e-4 are solved in logs, for accuracy.
    constexpr double body_half_width = 0.4999;
    if (std::abs(level - 0.5) > body_half_width) return Shape::quantile(state, level);
    const Mixture& mixture = state.mixture;
    const double logit = log(level / (1 - level));
    const double standard = Law::quantile(level);
    double low = infinity;
    double high = -infinity;
    double u = 0;
    for (std::size_t k = 0; k < Mixture::size; ++k) {
      const double own = mixture.locations[k] + mixture.scales[k] * standard;
      low = std::min(low, own);
      high = std::max(high, own);
      u += mixture.weights[k] * own;
    }
    for (double last_step = high - low; high - low > 1e-13;) {
      const auto [density, cdf, survival] = Law::sums(mixture, u);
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

 private:
  static double log_density(double z, double scale) { return Law::log_pdf(z) - log(scale); }
};

}  // namespace durcast::detail
