// The spline news impact ACD model (Hautsch 2012), with one knot, at ε = 1:
//   ψ' = ω + c₀ ε + c₁ max(ε − 1, 0) + β ψ

#include "dynamics/news_impact.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

template <class T>
struct Sniacd : LevelState<T> {
  explicit Sniacd(std::span<const T> p) : c0(p[1]), c1(p[3]) {}

  [[nodiscard]] T news(double log_x, const T& log_mean) const {
    const T error = capped_exp(log_x - log_mean);
    return c0 * error + c1 * (value_of(error) > 1 ? error - 1 : T(0));
  }

  T c0;
  T c1;
};

}  // namespace

std::unique_ptr<Family> sniacd_family(const ModelName& name) {
  return std::make_unique<NewsImpactFamily<Sniacd>>(
      name,
      NewsImpactTraits{
          .axes = {{"omega", -1e6, 1e6},
                   {"c0", -1e4, 1e4},
                   {"beta", -max_carry, max_carry},
                   {"c1", -1e4, 1e4}},
          // It nests no other dynamics, so it starts from a medium, a short and a long memory.
          .starts = {{0.02, 0.16, 0.85, -0.08}, {0.2, 0.2, 0.6, 0}, {1e-4, 0.005, 0.995, 0}},
          .safe_start = {0.5, 0, 0.5, 0},
          .rescale =
              [](std::span<Dual> p, double log_factor) {
                for (const std::size_t i : {0, 1, 3}) p[i] = p[i] * exp(log_factor);
              },
          // The bounds on β already imply stationarity.
          .stationary = [](auto /*p*/, const auto& /*errors*/) { return true; }});
}

}  // namespace durcast::detail
