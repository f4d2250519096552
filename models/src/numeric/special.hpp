#pragma once

#include <limits>
#include <numbers>

#include <models/normal.hpp>

#include "numeric/dual.hpp"

// Small functions that stay accurate, with their derivatives, where the plain formula cancels.
namespace durcast::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double log_sqrt_two_pi = 0.91893853320467274178;

double log_gamma(double x);
Dual log_gamma(const Dual& x);
double digamma(double x);
Dual digamma(const Dual& x);
double trigamma(double x);
Dual trigamma(const Dual& x);

Dual log_normal_cdf(const Dual& z);

template <class T>
T square(const T& x) {
  return x * x;
}

/// exp, continued along its tangent before it can overflow, so that far tails score finitely.
inline double capped_exp(double x) {
  constexpr double cap = 300;
  return x <= cap ? exp(x) : exp(cap) * (1 + x - cap);
}
inline Dual capped_exp(const Dual& x) {
  const double power = capped_exp(x.value);
  return chain(power, x, power);
}

/// (e^x − 1 − x) / x².
inline double exp_remainder(double x) {
  if (std::abs(x) > 0.05) return (capped_exp(x) - 1 - x) / (x * x);
  return 0.5 + x * (1. / 6 +
                    x * (1. / 24 + x * (1. / 120 + x * (1. / 720 + x * (1. / 5040 + x / 40320)))));
}

/// e^x − 1 − x.
inline double exp_excess(double x) { return x * x * exp_remainder(x); }
inline Dual exp_excess(const Dual& x) {
  const double excess = exp_excess(x.value);
  return chain(excess, x, excess + x.value);
}

/// B(v, δ) = (v^δ − 1)/δ from ln v (Box and Cox 1964).
inline double box_cox(double log_v, double delta) {
  const double power = delta * log_v;
  return log_v * (1 + power * exp_remainder(power));
}
inline Dual box_cox(const Dual& log_v, const Dual& delta) {
  const double power = delta.value * log_v.value;
  const double remainder = exp_remainder(power);
  const double value = log_v.value * (1 + power * remainder);
  return chain(value, log_v, 1 + delta.value * value, delta,
               square(log_v.value) * (1 + (power - 1) * remainder));
}

/// (x − ln(1 + x)) / x².
inline double log_remainder(double x) {
  if (std::abs(x) > 0.01) return (x - log1p(x)) / x / x;
  return 0.5 - x * (1. / 3 - x * (0.25 - x * (0.2 - x * (1. / 6 - x * (1. / 7 - x / 8)))));
}

/// ln(1 + δ b)/δ: the ln v whose B(v, δ) is b.
inline double inverse_box_cox(double b, double delta) {
  const double excess = delta * b;
  // Out here the plain log is accurate enough, and twice as fast as log1p.
  return std::abs(excess) > 0.01 ? log(1 + excess) / delta
                                 : b * (1 - excess * log_remainder(excess));
}
inline Dual inverse_box_cox(const Dual& b, const Dual& delta) {
  const double excess = delta.value * b.value;
  const double by_b = 1 / (1 + excess);
  if (std::abs(excess) <= 0.01) {
    const double remainder = log_remainder(excess);
    return chain(b.value * (1 - excess * remainder), b, by_b, delta,
                 square(b.value) * (remainder - by_b));
  }
  // This division need not wait for the log, as one by δ afterwards would.
  const double over_delta = 1 / delta.value;
  const double value = log(1 + excess) * over_delta;
  return chain(value, b, by_b, delta, (b.value * by_b - value) * over_delta);
}

/// ln(e^a + e^b).
template <class T>
T log_add(const T& a, const T& b) {
  if (value_of(a) < value_of(b)) return b + log1p(exp(a - b));
  return value_of(b) == -infinity ? a : a + log1p(exp(b - a));
}

/// ln(1 − e^x) for x < 0 (Mächler 2012).
template <class T>
T log_complement(const T& x) {
  return value_of(x) > -std::numbers::ln2 ? log(-expm1(x)) : log1p(-exp(x));
}

/// ln Γ(k) less Stirling's (k − ½) ln k − k + ½ ln 2π, from 1/k so that k may be infinite.
template <class T>
T stirling_error(const T& inverse) {
  if (value_of(inverse) > 0.05) {
    const T k = 1 / inverse;
    return log_gamma(k) - (k - 0.5) * log(k) + k - log_sqrt_two_pi;
  }
  const T s = square(inverse);
  return inverse * (1. / 12 - s * (1. / 360 - s * (1. / 1260 - s * (1. / 1680 - s / 1188))));
}

/// ln E[(G/k)^a] for G gamma with shape k, which is ln Γ(k + a) − ln Γ(k) − a ln k, from 1/k.
template <class T>
T log_gamma_moment(const T& inverse, const T& a) {
  const T ratio = a * inverse;
  return (inverse_box_cox(a, inverse) - a) + (a - 0.5) * log1p(ratio) +
         stirling_error(inverse / (1 + ratio)) - stirling_error(inverse);
}

}  // namespace durcast::detail
