// The Box–Cox ACD models, equations (5) to (7) of Hautsch (2002).

#include "dynamics/recursion.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// ln ψ' = ω + α B(ε, δ) + β ln ψ
template <class T>
struct BoxCoxNews : LogState<T> {
  explicit BoxCoxNews(std::span<const T> powers) : delta(powers[0]) {}
  [[nodiscard]] T news(double log_x, const T& log_mean) const {
    return box_cox(log_x - log_mean, delta);
  }
  T delta;
};

/// B(ψ', δ₁) = ω + α B(ε, δ₂) + β B(ψ, δ₁), with one power for both or one for each.
template <class T>
struct BoxCox {
  explicit BoxCox(std::span<const T> powers) : delta1(powers.front()), delta2(powers.back()) {}

  [[nodiscard]] T state_of(const T& log_mean) const { return box_cox(log_mean, delta1); }
  [[nodiscard]] T log_mean_of(const T& state, bool& clamped) const {
    clamped = !(1 + value_of(delta1) * value_of(state) > 1e-9);
    // ψ^δ is put back well above 0: nearer to it, the next error would throw the state out again.
    return clamped ? log(1e-3) / delta1 : inverse_box_cox(state, delta1);
  }
  [[nodiscard]] T news(double log_x, const T& log_mean) const {
    return box_cox(log_x - log_mean, delta2);
  }
  [[nodiscard]] Affine state_change(double log_factor) const {
    return {exp(delta1 * log_factor), box_cox(T(log_factor), delta1)};
  }

  T delta1;
  T delta2;
};

/// About the mean of B(ε, ½).
constexpr double news_level = -0.25;

Nest at_power(std::string dynamics, double delta) {
  return {std::move(dynamics), [delta](auto /*none*/) { return Values{delta}; }};
}

}  // namespace

std::unique_ptr<Family> bc_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<BoxCoxNews>>(
      name, RecursionTraits{.news_level = news_level,
                            .powers = {"delta"},
                            .nests = {at_power("log1", 0), at_power("log2", 1)}});
}

std::unique_ptr<Family> bc1_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<BoxCox>>(
      name, RecursionTraits{
                .news_level = news_level, .powers = {"delta"}, .nests = {at_power("log1", 0)}});
}

std::unique_ptr<Family> bc2_family(const ModelName& name) {
  return std::make_unique<RecursionFamily<BoxCox>>(
      name, RecursionTraits{.news_level = news_level,
                            .powers = {"delta1", "delta2"},
                            .nests = {{"bc", [](auto p) { return Values{0, p[0]}; }},
                                      {"bc1", [](auto p) { return Values{p[0], p[0]}; }}}});
}

}  // namespace durcast::detail
