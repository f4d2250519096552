#include "seasonal/spline.hpp"

#include <algorithm>

#include <Eigen/Cholesky>
#include <boost/math/interpolators/cardinal_cubic_b_spline.hpp>

namespace durcast::detail {

std::vector<Cubic> cubics_through(std::span<const double> knots, bool periodic, bool smooth) {
  constexpr std::ptrdiff_t padding = 12;
  const auto count = std::ssize(knots);
  const auto knot = [&](std::ptrdiff_t i) {
    return knots[periodic ? (i % count + count) % count
                          : std::clamp<std::ptrdiff_t>(i, 0, count - 1)];
  };
  std::vector<double> padded;
  for (std::ptrdiff_t i = -padding; i < count + padding; ++i) {
    // Reflecting through an end gives the natural spline, which has no curvature there.
    const std::ptrdiff_t end = std::clamp<std::ptrdiff_t>(i, 0, count - 1);
    padded.push_back(periodic || !smooth ? knot(i) : 2 * knot(end) - knot(2 * end - i));
  }
  const boost::math::interpolators::cardinal_cubic_b_spline<double> spline(
      padded.data(), padded.size(), -padding, 1);
  std::vector<Cubic> cubics;
  for (std::ptrdiff_t i = -1; i < count; ++i) {
    const double from = padded[i + padding];
    const double rise = padded[i + padding + 1] - from;
    const double first = smooth ? spline.prime(static_cast<double>(i)) : rise;
    const double last = smooth ? spline.prime(static_cast<double>(i + 1)) : rise;
    cubics.push_back({from, first, 3 * rise - 2 * first - last, first + last - 2 * rise});
  }
  return cubics;
}

// The spline is linear in its knots, so the points of an interval enter the normal equations only
// through their sums of powers of t.
std::vector<double> least_squares_knots(std::span<const SplinePoint> points, std::size_t count,
                                        bool periodic) {
  const std::size_t intervals = periodic ? count : count - 1;
  std::vector<std::array<double, 7>> powers(intervals);
  std::vector<Cubic> weighted(intervals);
  for (const auto& [position, value] : points) {
    const std::size_t interval = std::min(static_cast<std::size_t>(position), intervals - 1);
    double power = 1;
    for (std::size_t p = 0; p < 7; ++p, power *= position - static_cast<double>(interval)) {
      powers[interval][p] += power;
      if (p < 4) weighted[interval][p] += power * value;
    }
  }
  std::vector<std::vector<Cubic>> basis;
  for (std::size_t knot = 0; knot < count; ++knot) {
    std::vector<double> unit(count);
    unit[knot] = 1;
    basis.push_back(cubics_through(unit, periodic, true));
  }

  const auto size = static_cast<Eigen::Index>(count);
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(size, size);
  Eigen::VectorXd right = Eigen::VectorXd::Zero(size);
  for (std::size_t interval = 0; interval < intervals; ++interval) {
    for (Eigen::Index i = 0; i < size; ++i) {
      for (std::size_t p = 0; p < 4; ++p) {
        const double own = basis[i][interval + 1][p];
        right[i] += own * weighted[interval][p];
        for (Eigen::Index term = 0; term < 4 * size; ++term)
          normal(i, term / 4) +=
              own * basis[term / 4][interval + 1][term % 4] * powers[interval][p + term % 4];
      }
    }
    // Penalises the difference between the knots of an interval with few points, so that they stay
    // determined.
    const double tie = std::max(10 - powers[interval][0], 0.0) / 10;
    const auto first = static_cast<Eigen::Index>(interval);
    const Eigen::Index second = (first + 1) % size;
    normal(first, first) += tie;
    normal(second, second) += tie;
    normal(first, second) -= tie;
    normal(second, first) -= tie;
  }
  const Eigen::VectorXd knots = normal.ldlt().solve(right);
  return {knots.begin(), knots.end()};
}

}  // namespace durcast::detail
