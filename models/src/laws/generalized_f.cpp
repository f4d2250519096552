#include "registry.hpp"

namespace durcast::detail {
namespace {

/// Density ∝ ε^(am−1) (η + (ε/λ)^a)^(−η−m) (Hautsch 2002, equation 8). Written about its mode and
/// in 1/m and 1/η, it stays accurate as either shape goes to infinity. The mean needs a η > 1.
template <class T>
class GeneralizedF {
 public:
  explicit GeneralizedF(std::span<const T> p) : GeneralizedF(p[0], 1 / p[1], 1 / p[2]) {}

  [[nodiscard]] T log_density(const T& u) const {
    const T y = power_ * (u - mode_);
    if (value_of(y) > 100) return log_peak_ + shape_ * (y - (y + log(share_)) / share_);
    const T excess = value_of(shape_) < 1e3 ? exp(y) - 1 : expm1(y);
    return log_peak_ + shape_ * (y - inverse_box_cox(excess, share_));
  }

  [[nodiscard]] Bulk bulk() const { return {value_of(mode_), spread_}; }

 private:
  GeneralizedF(const T& a, const T& over_m, const T& over_eta)
      : mode_(-log_gamma_moment(over_m, 1 / a) - log_gamma_moment(over_eta, -1 / a)),
        spread_(value_of(sqrt(over_m + over_eta) / a)) {
    const T sum = over_m + over_eta;
    log_peak_ = log(a / sqrt(sum)) - log_sqrt_two_pi + stirling_error(over_m * over_eta / sum) -
                stirling_error(over_m) - stirling_error(over_eta);
    // Swapping the shapes mirrors the density. Only the smaller one is safe as a multiplier.
    const bool mirrored = value_of(over_eta) > value_of(over_m);
    power_ = mirrored ? -a : a;
    shape_ = 1 / (mirrored ? over_eta : over_m);
    share_ = (mirrored ? over_m : over_eta) / sum;
  }

  T mode_;
  double spread_;
  T log_peak_;
  T power_;
  T shape_;
  T share_;
};

// The coordinates are the log of the spread s = √(1/m + 1/η)/a, q = 1/√m, and the tail's.
void to_parameters(std::span<Dual> p) {
  const Dual variance = exp(2 * p[0]);
  const Dual tail = -expm1(-p[2]);
  p[0] = (tail + sqrt(square(tail) + 4 * variance * square(p[1]))) / (2 * variance);
  p[1] = 1 / square(p[1]);
  p[2] = 1 / (tail * p[0]);
}

void to_point(std::span<double> p) {
  const double a = p[0];
  p[0] = log(sqrt(1 / p[1] + 1 / p[2]) / a);
  p[1] = 1 / sqrt(p[1]);
  p[2] = -log1p(-1 / (a * p[2]));
}

}  // namespace

LawEntry genf_law() {
  return {
      .name = "genf",
      .build = LawFactory::of<GeneralizedF>(),
      .axes = {log_axis("a", 0.005, 30), {"m", 1e-4, 10}, tail_axis("eta")},
      .starts = {{1.6, 0.6, 3}},
      .nests = {{"gengamma", [](auto p) { return Values{p[1], p[0], 1 / (lightest_tail * p[1])}; }},
                {"burr", [](auto p) { return Values{p[0], 1, 1 / p[1]}; }}},
      .to_parameters = to_parameters,
      .to_point = to_point};
}

}  // namespace durcast::detail
