#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

// Forward-mode differentiation. Densities and recursions are templates on their number type, so
// the code that streams in doubles also gives the estimator exact gradients.
namespace durcast::detail {

using std::exp;
using std::expm1;
using std::log;
using std::log1p;
using std::sqrt;

/// A value and its derivatives by `Width` coordinates. The functions are friends, and not
/// templates, so that a constant converts wherever a number is wanted.
template <std::size_t Width>
struct DualNumber {
  using Self = DualNumber;
  static constexpr std::size_t width = Width;

  constexpr DualNumber(double constant = 0) : value(constant) {}

  std::array<double, width> slope{};
  double value;

  /// f(x), given f's value and derivative there.
  friend Self chain(double f, const Self& x, double derivative) {
    Self result(f);
    for (std::size_t i = 0; i < width; ++i) result.slope[i] = derivative * x.slope[i];
    return result;
  }

  /// f(x, y), given f's value and partial derivatives there.
  friend Self chain(double f, const Self& x, double by_x, const Self& y, double by_y) {
    Self result(f);
    for (std::size_t i = 0; i < width; ++i) result.slope[i] = by_x * x.slope[i] + by_y * y.slope[i];
    return result;
  }

  friend Self operator-(const Self& x) { return chain(-x.value, x, -1); }
  friend Self operator+(const Self& x, const Self& y) {
    return chain(x.value + y.value, x, 1, y, 1);
  }
  friend Self operator+(const Self& x, double y) { return chain(x.value + y, x, 1); }
  friend Self operator+(double x, const Self& y) { return y + x; }
  friend Self operator-(const Self& x, const Self& y) {
    return chain(x.value - y.value, x, 1, y, -1);
  }
  friend Self operator-(const Self& x, double y) { return chain(x.value - y, x, 1); }
  friend Self operator-(double x, const Self& y) { return chain(x - y.value, y, -1); }
  friend Self operator*(const Self& x, const Self& y) {
    return chain(x.value * y.value, x, y.value, y, x.value);
  }
  friend Self operator*(const Self& x, double y) { return chain(x.value * y, x, y); }
  friend Self operator*(double x, const Self& y) { return y * x; }
  friend Self operator/(const Self& x, const Self& y) {
    const double ratio = x.value / y.value;
    return chain(ratio, x, 1 / y.value, y, -ratio / y.value);
  }
  friend Self operator/(const Self& x, double y) { return chain(x.value / y, x, 1 / y); }
  friend Self operator/(double x, const Self& y) {
    const double ratio = x / y.value;
    return chain(ratio, y, -ratio / y.value);
  }
  friend Self& operator+=(Self& x, const Self& y) { return x = x + y; }
  friend Self& operator-=(Self& x, const Self& y) { return x = x - y; }

  friend Self exp(const Self& x) {
    const double power = exp(x.value);
    return chain(power, x, power);
  }
  friend Self expm1(const Self& x) {
    const double excess = expm1(x.value);
    return chain(excess, x, excess + 1);
  }
  friend Self log(const Self& x) { return chain(log(x.value), x, 1 / x.value); }
  friend Self log1p(const Self& x) { return chain(log1p(x.value), x, 1 / (1 + x.value)); }
  friend Self sqrt(const Self& x) {
    const double root = sqrt(x.value);
    return chain(root, x, 0.5 / root);
  }
};

/// A model with more than eight parameters is run once for each group of eight.
using Dual = DualNumber<8>;
/// For a model with many parameters and a costly step, which is then run only once.
using WideDual = DualNumber<3 * Dual::width>;

constexpr double value_of(double x) { return x; }
template <std::size_t Width>
constexpr double value_of(const DualNumber<Width>& x) {
  return x.value;
}

/// In doubles there are no derivatives to carry.
constexpr double chain(double f, double /*x*/, double /*derivative*/) { return f; }
constexpr double chain(double f, double /*x*/, double /*by_x*/, double /*y*/, double /*by_y*/) {
  return f;
}

inline std::vector<Dual> constants(std::span<const double> values) {
  return {values.begin(), values.end()};
}

inline std::span<const double> values_of(std::span<const double> values) { return values; }
inline std::vector<double> values_of(std::span<const Dual> duals) {
  std::vector<double> values;
  for (const Dual& dual : duals) values.push_back(dual.value);
  return values;
}

}  // namespace durcast::detail
