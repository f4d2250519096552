#pragma once

#include <array>

#include "numeric/special.hpp"

namespace durcast::detail {

/// A CDF and its first two derivatives at one point.
struct CdfPoint {
  double cdf;
  double density;
  double bend;
};

/// The standard normal CDF from Taylor series about a grid of points. It takes a few
/// multiplications and is within 10⁻¹³, but far tails lose their relative accuracy.
class NormalTable {
 public:
  /// The one table, which is built at the first call.
  static const NormalTable& get() {
    static const NormalTable table;
    return table;
  }

  [[nodiscard]] CdfPoint at(double z) const {
    const double held = std::min(std::max(z, -reach), reach);
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): the sum is positive, and lround is a call.
    const int index = static_cast<int>((held + reach) * points_per_unit + 0.5);
    const double t = held - point(index);
    const Series& c = series_[index];
    const double t2 = t * t;
    const double t4 = t2 * t2;
    const double cdf = (c[0] + c[1] * t + (c[2] + c[3] * t) * t2) +
                       (c[4] + c[5] * t + (c[6] + c[7] * t) * t2) * t4;
    const double density = (c[1] + 2 * c[2] * t + (3 * c[3] + 4 * c[4] * t) * t2) +
                           (5 * c[5] + 6 * c[6] * t + 7 * c[7] * t2) * t4;
    return {cdf, density, -held * density};
  }

 private:
  using Series = std::array<double, 8>;
  static constexpr double reach = 8.5;
  static constexpr double points_per_unit = 8;
  static constexpr int point_count = static_cast<int>(2 * reach * points_per_unit) + 1;

  static double point(int index) { return index / points_per_unit - reach; }

  // The density's derivatives obey φ⁽ⁿ⁺¹⁾ = −z φ⁽ⁿ⁾ − n φ⁽ⁿ⁻¹⁾, which gives each term from two
  // others.
  NormalTable() {
    for (int index = 0; index < point_count; ++index) {
      const double z = point(index);
      Series& c = series_[index];
      c[0] = exp(log_normal_cdf(z));
      c[1] = exp(-z * z / 2 - log_sqrt_two_pi);
      for (int n = 2; n < static_cast<int>(c.size()); ++n)
        c[n] = -(z * c[n - 1] + c[n - 2] * (n - 2) / (n - 1)) / n;
    }
  }

  alignas(sizeof(Series)) std::array<Series, point_count> series_{};
};

}  // namespace durcast::detail
