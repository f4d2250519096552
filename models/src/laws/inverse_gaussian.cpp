// The inverse Gaussian and its finite mixture (Gómez-Déniz and Pérez-Rodríguez).

#include "registry.hpp"

namespace durcast::detail {
namespace {

/// IG(ε; 1, λ).
template <class T>
class InverseGaussian {
 public:
  explicit InverseGaussian(std::span<const T> p)
      : lambda_(p[0]), log_norm_(0.5 * log(p[0]) - log_sqrt_two_pi) {}

  [[nodiscard]] T log_density(const T& u) const {
    return log_norm_ - 0.5 * (u + lambda_ * (exp_excess(u) + exp_excess(-u)));
  }

  [[nodiscard]] Bulk bulk() const {
    const double mode = -std::asinh(0.5 / value_of(lambda_));
    return {mode, 1 / sqrt(value_of(lambda_) * std::cosh(mode))};
  }

 private:
  T lambda_;
  T log_norm_;
};

/// y has density (1 − p + p y) IG(y; 1, λ) and mean 1 + p/λ; ε is y over that mean.
template <class T>
class InverseGaussianMixture {
 public:
  explicit InverseGaussianMixture(std::span<const T> p)
      : plain_(p), weight_(p[1]), log_mean_(log1p(p[1] / p[0])) {}

  [[nodiscard]] T log_density(const T& u) const {
    const T log_y = u + log_mean_;
    return plain_.log_density(log_y) + log(1 - weight_ + weight_ * capped_exp(log_y) + 1e-300);
  }

  /// In ln y, the second component is the first one's mirror image.
  [[nodiscard]] Bulk bulk() const {
    const Bulk first = plain_.bulk();
    if (value_of(weight_) < 0.5)
      return {first.centre - value_of(log_mean_), first.spread, 0, -2 * first.centre};
    return {-first.centre - value_of(log_mean_), first.spread, -2 * first.centre, 0};
  }

 private:
  InverseGaussian<T> plain_;
  T weight_;
  T log_mean_;
};

}  // namespace

LawEntry invgauss_law() {
  return {.name = "invgauss",
          .build = LawFactory::of<InverseGaussian>(),
          .axes = {log_axis("lambda", 1e-9, 1e4)},
          .starts = {{0.6}}};
}

LawEntry figm_law() {
  return {.name = "figm",
          .build = LawFactory::of<InverseGaussianMixture>(),
          .axes = {log_axis("lambda", 1e-9, 1e4), {"p", 0, 1}},
          .starts = {{0.3, 0.5}, {0.01, 0.8}},
          .nests = {{"invgauss", [](auto p) { return Values{p[0], 0}; }}},
          .to_parameters = [](std::span<Dual> p) { exponentiate(p.first(1)); },
          .to_point = [](std::span<double> p) { take_logs(p.first(1)); }};
}

}  // namespace durcast::detail
