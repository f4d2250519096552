#pragma once

#include "dynamics/recursion.hpp"

// The two recursions on the duration itself, which the GV models share.
namespace durcast::detail {

/// ψ' = ω + α x + β ψ (Engle and Russell 1998).
template <class T>
struct Acd {
  explicit Acd(std::span<const T> /*none*/) {}
  static T state_of(const T& log_mean) { return exp(log_mean); }
  static T log_mean_of(const T& state, bool& clamped) {
    clamped = !(value_of(state) > 0);  // Only negative later lags or covariates can do this.
    return clamped ? T(log(1e-3)) : log(state);
  }
  static T news(double log_x, const T& /*log_mean*/) { return exp(log_x); }
  static Affine state_change(double log_factor) { return {exp(log_factor), 0}; }
};

inline RecursionTraits acd_traits() {
  return {.news_is_duration = true, .positive = true, .state_level = 1, .news_level = 1};
}

/// ln ψ' = ω + α ln x + β ln ψ (Bauwens and Giot 2000).
template <class T>
struct Log1 : LogState<T> {
  explicit Log1(std::span<const T> /*none*/) {}
  static T news(double log_x, const T& /*log_mean*/) { return log_x; }
};

inline RecursionTraits log1_traits() { return {.news_is_duration = true, .news_level = -0.65}; }

}  // namespace durcast::detail
