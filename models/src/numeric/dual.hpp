#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

// Forward-mode differentiation. Densities and recursions are templates on their number type, so
// the code that streams in doubles also gives the estimator exact gradients.
namespace durcast::detail {

struct Dual {
  /// A model with more parameters is run once for each group of this many.
  static constexpr std::size_t width = 8;

  constexpr Dual(double constant = 0) : value(constant) {}

  std::array<double, width> slope{};
  double value;
};

constexpr double value_of(double x) { return x; }
constexpr double value_of(const Dual& x) { return x.value; }

inline std::vector<Dual> constants(std::span<const double> values) {
  return {values.begin(), values.end()};
}

inline std::span<const double> values_of(std::span<const double> values) { return values; }
inline std::vector<double> values_of(std::span<const Dual> duals) {
  std::vector<double> values;
  for (const Dual& dual : duals) values.push_back(dual.value);
  return values;
}

/// f(x), given f's value and derivative there.
inline Dual chain(double value, const Dual& x, double derivative) {
  Dual result(value);
  for (std::size_t i = 0; i < Dual::width; ++i) result.slope[i] = derivative * x.slope[i];
  return result;
}

/// f(x, y), given f's value and partial derivatives there.
inline Dual chain(double value, const Dual& x, double by_x, const Dual& y, double by_y) {
  Dual result(value);
  for (std::size_t i = 0; i < Dual::width; ++i) {
    result.slope[i] = by_x * x.slope[i] + by_y * y.slope[i];
  }
  return result;
}

inline Dual operator-(const Dual& x) { return chain(-x.value, x, -1); }
inline Dual operator+(const Dual& x, const Dual& y) { return chain(x.value + y.value, x, 1, y, 1); }
inline Dual operator+(const Dual& x, double y) { return chain(x.value + y, x, 1); }
inline Dual operator+(double x, const Dual& y) { return y + x; }
inline Dual operator-(const Dual& x, const Dual& y) {
  return chain(x.value - y.value, x, 1, y, -1);
}
inline Dual operator-(const Dual& x, double y) { return chain(x.value - y, x, 1); }
inline Dual operator-(double x, const Dual& y) { return chain(x - y.value, y, -1); }
inline Dual operator*(const Dual& x, const Dual& y) {
  return chain(x.value * y.value, x, y.value, y, x.value);
}
inline Dual operator*(const Dual& x, double y) { return chain(x.value * y, x, y); }
inline Dual operator*(double x, const Dual& y) { return y * x; }
inline Dual operator/(const Dual& x, const Dual& y) {
  const double ratio = x.value / y.value;
  return chain(ratio, x, 1 / y.value, y, -ratio / y.value);
}
inline Dual operator/(const Dual& x, double y) { return chain(x.value / y, x, 1 / y); }
inline Dual operator/(double x, const Dual& y) {
  const double ratio = x / y.value;
  return chain(ratio, y, -ratio / y.value);
}
inline Dual& operator+=(Dual& x, const Dual& y) { return x = x + y; }
inline Dual& operator-=(Dual& x, const Dual& y) { return x = x - y; }

using std::exp;
using std::expm1;
using std::log;
using std::log1p;
using std::sqrt;

inline Dual exp(const Dual& x) {
  const double power = exp(x.value);
  return chain(power, x, power);
}
inline Dual expm1(const Dual& x) {
  const double excess = expm1(x.value);
  return chain(excess, x, excess + 1);
}
inline Dual log(const Dual& x) { return chain(log(x.value), x, 1 / x.value); }
inline Dual log1p(const Dual& x) { return chain(log1p(x.value), x, 1 / (1 + x.value)); }
inline Dual sqrt(const Dual& x) {
  const double root = sqrt(x.value);
  return chain(root, x, 0.5 / root);
}

}  // namespace durcast::detail
