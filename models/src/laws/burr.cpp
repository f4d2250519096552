#include "laws/law_entry.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// S(ε) = (1 + σ² (ε/c)^κ)^(−1/σ²) (Grammig and Maurer 2000). The mean needs κ > σ².
template <class T>
class Burr {
 public:
  explicit Burr(std::span<const T> p) : Burr(p[0], p[1]) {}
  Burr(const T& kappa, const T& sigma2)
      : kappa_(kappa),
        sigma2_(sigma2),
        log_kappa_(log(kappa)),
        log_scale_(-log_gamma(1 + 1 / kappa) - log_gamma_moment(sigma2, -1 / kappa)) {}

  [[nodiscard]] T log_density(const T& u) const {
    const T y = kappa_ * (u - log_scale_);
    const T cumulative_hazard =
        value_of(y) < 100 ? inverse_box_cox(exp(y), sigma2_) : (y + log(sigma2_)) / sigma2_;
    return log_kappa_ + y - (1 + sigma2_) * cumulative_hazard;
  }

  [[nodiscard]] Bulk bulk() const { return {value_of(log_scale_), 1 / value_of(kappa_)}; }

 private:
  T kappa_;
  T sigma2_;
  T log_kappa_;
  T log_scale_;
};

/// S(ε) = (θ/(θ + ε))^(θ+1): exponentials whose rates are gamma.
template <class T>
struct Lomax : Burr<T> {
  explicit Lomax(std::span<const T> p) : Burr<T>(1, 1 / (1 + p[0])) {}
};

}  // namespace

LawEntry lomax_law() {
  return {.name = "lomax",
          .build = LawFactory::of<Lomax>(),
          .axes = {tail_axis("theta")},
          .starts = {{4}},
          .nests = {{"exponential", [](auto /*none*/) { return Values{1 / lightest_tail}; }}},
          .to_parameters = [](std::span<Dual> p) { p[0] = 1 / expm1(p[0]); },
          .to_point = [](std::span<double> p) { p[0] = log1p(1 / p[0]); }};
}

LawEntry burr_law() {
  return {.name = "burr",
          .build = LawFactory::of<Burr>(),
          .axes = {log_axis("kappa", 0.05, 100), tail_axis("sigma2")},
          .starts = {{1.1, 0.25}},
          .nests = {{"weibull", [](auto p) { return Values{p[0], lightest_tail * p[0]}; }}},
          .to_parameters =
              [](std::span<Dual> p) {
                p[0] = exp(p[0]);
                p[1] = -p[0] * expm1(-p[1]);
              },
          .to_point =
              [](std::span<double> p) {
                p[1] = -log1p(-p[1] / p[0]);
                p[0] = log(p[0]);
              }};
}

}  // namespace durcast::detail
