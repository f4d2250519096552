// The exponential ACD model (Dufour and Engle 2000):
//   ln ψ' = ω + α ε + δ |ε − 1| + β ln ψ

#include "dynamics/news_impact.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

template <class T>
struct Exacd {
  explicit Exacd(std::span<const T> p) : alpha(p[1]), delta(p[3]) {}

  static T state_of(const T& log_mean) { return log_mean; }
  static T log_mean_of(const T& state, bool& clamped) {
    return restart_out_of_range(state, clamped);
  }
  [[nodiscard]] T news(double log_x, const T& log_mean) const {
    const T error = capped_exp(log_x - log_mean);
    return alpha * error + delta * (error - 1) * std::copysign(1.0, value_of(error) - 1);
  }

  T alpha;
  T delta;
};

}  // namespace

// As in log2, the coordinate of β is β − α, the share of its state that the filter carries over.
std::unique_ptr<Family> exacd_family(const ModelName& name) {
  return std::make_unique<NewsImpactFamily<Exacd>>(
      name,
      NewsImpactTraits{
          .axes = {{"omega", -1e6, 1e6},
                   {"alpha", -1e4, 1e4},
                   {"beta", -max_carry, max_carry},
                   {"delta", -1e4, 1e4}},
          .starts = {{-0.07, 0.12, 0.9, -0.07}},
          .safe_start = {0, 0, 0.5, 0},
          .nest = Nest{"log2", [](auto p) { return Values{p[0], p[1], p[2], 0}; }},
          .to_parameters = [](std::span<Dual> p) { p[2] += p[1]; },
          .to_point = [](std::span<double> p) { p[2] -= p[1]; },
          .rescale = [](std::span<Dual> p, double log_factor) { p[0] += log_factor * (1 - p[2]); },
          .stationary = [](auto p, const auto& /*errors*/) { return std::abs(p[2]) < 1; }});
}

}  // namespace durcast::detail
