#include "registry.hpp"

namespace durcast::detail {
namespace {

/// ln ε ~ N(−σ²/2, σ²) (Allen et al. 2009, equation 16).
template <class T>
class LogNormal {
 public:
  explicit LogNormal(std::span<const T> p)
      : precision_(1 / p[0]), centre_(-square(p[0]) / 2), log_peak_(-log(p[0]) - log_sqrt_two_pi) {}

  [[nodiscard]] T log_density(const T& u) const {
    return log_peak_ - 0.5 * square((u - centre_) * precision_);
  }
  [[nodiscard]] Bulk bulk() const { return {value_of(centre_), 1 / value_of(precision_)}; }

 private:
  T precision_;
  T centre_;
  T log_peak_;
};

}  // namespace

LawEntry lognormal_law() {
  return {.name = "lognormal",
          .build = LawFactory::of<LogNormal>(),
          .axes = {log_axis("sigma", 0.01, 20)},
          .starts = {{1.1}}};
}

}  // namespace durcast::detail
