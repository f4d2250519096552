#pragma once

#include "family.hpp"
#include "latent/scd_update.hpp"

// The stochastic conditional duration model of Feng, Jiang and Song (2004), equation (2):
//   ln x = μ + ψ + e,   ψ' = β ψ + γ e + η,   η ~ N(0, σ²),   with e centred to mean zero.
namespace durcast::detail {

/// The parameters by name. They are stored as mu, beta, sigma, then nu and gamma where present.
template <class T>
struct ScdParameters {
  ScdParameters(const ModelName& name, std::span<const T> p)
      : mu(p[0]),
        beta(p[1]),
        sigma(p[2]),
        gamma(name.dynamics == "scd" ? T(0) : p.back()),
        shapes(p.subspan(3, name.law == "exponential" ? 0 : 1)),
        density(name.law == "gamma" ? p[3] : T(1), name.law == "weibull" ? p[3] : T(1)) {}

  [[nodiscard]] T stationary_variance() const {
    return (square(sigma) + square(gamma) * density.variance()) / (1 - square(beta));
  }

  /// The initial state's variance: the stationary one, capped since near β = 1 it is too wide for
  /// eight nodes.
  [[nodiscard]] T first_variance() const {
    constexpr double widest = 25;
    const T variance = stationary_variance();
    return value_of(variance) < widest ? variance : T(widest);
  }

  T mu;
  T beta;
  T sigma;
  T gamma;
  std::span<const T> shapes;
  /// The density of ln ε. The error e is ln ε less its mean.
  LogGammaDensity<T> density;
};

/// A mixture of one law over the Gauss–Hermite nodes. The state is {centre, spread}.
class NodeMixture final : public Shape {
 public:
  explicit NodeMixture(ErrorLaw<double> law, std::span<const double> levels)
      : component_(std::move(law), levels) {}

  [[nodiscard]] const ErrorLaw<double>& law() const { return component_.law(); }
  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override;
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override;

 private:
  ScaledLaw component_;
};

}  // namespace durcast::detail
