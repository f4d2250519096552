#include "registry.hpp"

namespace durcast::detail {
namespace {

/// With probability p an exponential of mean λ₁ ≤ 1, and otherwise a longer one that makes the
/// whole mean 1 (De Luca and Zuccolotto 2003).
template <class T>
class ExponentialMixture {
 public:
  explicit ExponentialMixture(std::span<const T> p)
      : log_weights_{log(p[0]), log1p(-p[0])},
        log_means_{log(p[1]), log1p(-p[0] * p[1]) - log_weights_[1]} {}

  [[nodiscard]] T log_density(const T& u) const {
    const auto part = [&](int i) {
      const T y = u - log_means_[i];
      return log_weights_[i] + y - capped_exp(y);
    };
    return log_add(part(0), part(1));
  }

  [[nodiscard]] Bulk bulk() const {
    return {value_of(log_means_[0]), 1, 0, value_of(log_means_[1] - log_means_[0])};
  }

 private:
  T log_weights_[2];
  T log_means_[2];
};

}  // namespace

LawEntry expmix_law() {
  return {.name = "expmix",
          .build = LawFactory::of<ExponentialMixture>(),
          .axes = {{"p", -12, 12}, log_axis("lambda1", 1e-9, 1)},
          // The likelihood is flat at the exponential, so the search needs other starts.
          .starts = {{0.5, 0.3}, {0.2, 0.005}, {0.95, 0.8}},
          .nests = {{"exponential", [](auto /*none*/) { return Values{0.5, 1}; }}},
          .to_parameters =
              [](std::span<Dual> p) {
                p[0] = 1 / (1 + exp(-p[0]));
                p[1] = exp(p[1]);
              },
          .to_point =
              [](std::span<double> p) {
                p[0] = log(p[0] / (1 - p[0]));
                p[1] = log(p[1]);
              }};
}

}  // namespace durcast::detail
