#pragma once

#include <array>
#include <span>
#include <vector>

namespace durcast::detail {

/// The coefficients of 1, t, t² and t³, where t runs from 0 to 1 between two knots.
using Cubic = std::array<double, 4>;

/// A cubic for each interval between evenly spaced knots, with one more before the first and after
/// the last. They make a natural or periodic spline or, unless `smooth`, straight lines.
std::vector<Cubic> cubics_through(std::span<const double> knots, bool periodic, bool smooth);

/// A duration, and its start in knot spacings after the first knot.
struct SplinePoint {
  double position;
  double value;
};

/// The knots of the spline that fits the points by least squares. Where there are no points, the
/// knots follow their neighbours.
std::vector<double> least_squares_knots(std::span<const SplinePoint> points, std::size_t count,
                                        bool periodic);

}  // namespace durcast::detail
