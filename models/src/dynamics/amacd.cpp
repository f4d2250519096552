// The additive and multiplicative ACD model (Hautsch 2012):
//   ψ' = ω + α x + ν ε + β ψ

#include "dynamics/news_impact.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

template <class T>
struct Amacd : LevelState<T> {
  explicit Amacd(std::span<const T> p) : alpha(p[1]), nu(p[3]) {
    if (value_of(p[2]) > 1) runaway = value_of(p[0] + p[1]) / (1 - value_of(p[2]));
  }

  [[nodiscard]] T log_mean_of(const T& state, bool& clamped) const {
    if (value_of(state) < runaway) return LevelState<T>::log_mean_of(state, clamped);
    clamped = true;
    return 0;
  }
  [[nodiscard]] T news(double log_x, const T& log_mean) const {
    return alpha * exp(log_x) + nu * capped_exp(log_x - log_mean);
  }

  T alpha;
  T nu;
  /// Real fits have β > 1 and α < 0. Waits of the mean length then make any ψ above
  /// (ω + α)/(1 − β) grow without end, so the domain stops there.
  double runaway = infinity;
};

}  // namespace

// The coordinate of β is β − ν, the share of its state that the filter carries over at ε = ψ = 1.
std::unique_ptr<Family> amacd_family(const ModelName& name) {
  return std::make_unique<NewsImpactFamily<Amacd>>(
      name,
      NewsImpactTraits{
          .axes = {{"omega", -1e6, 1e6},
                   {"alpha", -1e4, 1e4},
                   {"beta", -max_carry, max_carry},
                   {"nu", -1e4, 1e4}},
          .starts = {{0.03, 0.06, 0.83, 0.08}},
          .safe_start = {0.5, 0, 0.5, 0},
          .nest = Nest{"acd", [](auto p) { return Values{p[0], p[1], p[2], 0}; }},
          .to_parameters = [](std::span<Dual> p) { p[2] += p[3]; },
          .to_point = [](std::span<double> p) { p[2] -= p[3]; },
          .rescale =
              [](std::span<Dual> p, double log_factor) {
                for (const std::size_t i : {0, 3}) p[i] = p[i] * exp(log_factor);
              },
          .stationary = [](auto p, const auto& /*errors*/) { return std::abs(p[1] + p[2]) < 1; }});
}

}  // namespace durcast::detail
