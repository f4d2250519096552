#pragma once

#include "estimation/objective.hpp"

namespace durcast::detail {

struct Optimum {
  Values point;
  double value = -infinity;
  /// Whether a Newton step on the measured Hessian predicts no further gain within the box.
  bool converged = false;
  /// The coordinates' covariance, row by row, from an estimator that works out its own.
  std::optional<Values> covariance;
  Estimator estimator = Estimator::filter;
  /// The state of a model that has no parameters.
  Values learnt;
  /// Minus the Hessian that confirmed a converged search, from one-sided differences; else empty.
  Values curvature;
};

/// The highest optimum reached from any of the starts, and never below the best start.
Optimum maximise(const Objective& objective, const std::vector<Values>& starts, int max_iterations);

/// A quick search that stops within about 0.1 of an optimum's log-likelihood.
Optimum approach(const Objective& objective, const Values& start, int max_iterations);

inline bool at_boundary(const Axis& axis, double coordinate) {
  return coordinate <= axis.lower || coordinate >= axis.upper;
}

/// The sandwich covariance (White 1982) of the coordinates, row by row, with zeros for those at a
/// boundary or without any effect. Empty if the Hessian is singular. It measures the Hessian,
/// unless it is given an optimum's `curvature`.
Values robust_covariance(const Objective& objective, const Values& point,
                         const Values& known_curvature = {});

}  // namespace durcast::detail
