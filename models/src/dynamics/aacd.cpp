// The augmented ACD model (Fernandes and Grammig 2006):
//   ψ'^δ₁ = ω + α ψ^δ₁ (|ε − ν| + c (ε − ν))^δ₂ + β ψ^δ₁

#include "dynamics/news_impact.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

template <class T>
struct Aacd {
  explicit Aacd(std::span<const T> p)
      : alpha(p[1]), c(p[3]), nu(p[4]), delta1(p[5]), delta2(p[6]) {}

  [[nodiscard]] T state_of(const T& log_mean) const { return exp(delta1 * log_mean); }
  [[nodiscard]] T log_mean_of(const T& state, bool& clamped) const {
    return restart_out_of_range(T(log(state) / delta1), clamped);
  }
  [[nodiscard]] T news(double log_x, const T& log_mean) const {
    const T gap = capped_exp(log_x - log_mean) - nu;
    const T shock = gap * (c + std::copysign(1.0, value_of(gap)));
    if (!(value_of(shock) > 0)) return 0;
    return alpha * capped_exp(delta1 * log_mean + delta2 * log(shock));
  }

  T alpha;
  T c;
  T nu;
  T delta1;
  T delta2;
};

// Small powers press ω + α + β towards 1, and where ν ≤ 0 only A = α (1 + c)^δ₂ is identified. So
// the search uses the coefficients of the Box–Cox form, which have neither fault. The coordinates
// of ω, α and β are (ω + A + β − 1)/δ₁, a = A δ₂/δ₁, and A + β − a, which is the share of its state
// that the filter carries over at ε = ψ = 1 if ν = 0.
void aacd_to_point(std::span<double> p) {
  const double weight = p[1] * exp(p[6] * log1p(p[3]));
  p[0] = (p[0] + weight + p[2] - 1) / p[5];
  p[1] = weight * p[6] / p[5];
  p[2] += weight - p[1];
}

void aacd_to_parameters(std::span<Dual> p) {
  const Dual weight = p[1] * p[5] / p[6];
  p[2] += p[1] - weight;
  p[1] = weight * exp(-p[6] * log1p(p[3]));
  p[0] = p[0] * p[5] + 1 - weight - p[2];
}

/// ψ^δ₁ has a finite mean if |β + α E[(|ε − ν| + c (ε − ν))^δ₂]| < 1. The expectation is a sum over
/// narrow cells of ln ε.
bool aacd_is_stationary(std::span<const double> p, const ErrorLaw<double>& errors) {
  constexpr int cells = 2000;
  constexpr double width = 2 * max_log_mean / cells;
  const Aacd<double> rule(p);
  double persistence = p[2];
  double below = 0;
  for (int cell = 1; cell <= cells; ++cell) {
    const double top = cell * width - max_log_mean;
    const double cdf = errors.cdf(top);
    persistence += (cdf - below) * rule.news(top - width / 2, 0);
    below = cdf;
  }
  return std::abs(persistence) < 1;
}

}  // namespace

std::unique_ptr<Family> aacd_family(const ModelName& name) {
  return std::make_unique<NewsImpactFamily<Aacd>>(
      name,
      NewsImpactTraits{
          .axes = {{"omega", -1e6, 1e6},
                   {"alpha", -1e4, 1e4},
                   {"beta", -max_carry, max_carry},
                   {"c", -0.99, 1},
                   {"nu", -3, 3},
                   {"delta1", 0.01, 3},
                   {"delta2", 0.01, 3}},
          // The second start has a concave curve, as real trade durations do.
          .starts = {{0.3, 0.45, 0.4, -0.3, 1, 1.3, 1.3}, {0.05, 0.08, 0.87, 0, -0.1, 0.5, 0.5}},
          .safe_start = {0.5, 0, 0.5, 0, 0, 1, 1},
          .nest = Nest{"acd", [](auto p) { return Values{p[0], p[1], p[2], 0, 0, 1, 1}; }},
          .to_parameters = aacd_to_parameters,
          .to_point = aacd_to_point,
          .rescale = [](std::span<Dual> p,
                        double log_factor) { p[0] = p[0] * exp(p[5] * log_factor); },
          .stationary = aacd_is_stationary});
}

}  // namespace durcast::detail
