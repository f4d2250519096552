#pragma once

#include "laws/log_gamma_density.hpp"

// One measurement update of the SCD filter. Before it, the log of the conditional mean is
// centre + spread · ξ with ξ standard normal, represented by the Gauss–Hermite nodes.
namespace durcast::detail {

template <class T>
struct ScdUpdate {
  Scored<T> scored;
  /// The mean and variance of ξ, given the wait.
  T mean;
  T variance;
};

/// The scalar form. It weighs the nodes in logs, so it is accurate however unlikely the wait.
template <class T>
ScdUpdate<T> scd_update_scalar(const ErrorLaw<T>& law, const Wait& wait, const T& centre,
                               const T& spread) {
  std::array<T, node_count> log_mass;
  double largest = -infinity;
  double cdf_low = 0;
  double cdf_span = 0;
  for (std::size_t j = 0; j < node_count; ++j) {
    const Scored<T> node = law.score(wait, centre + spread * hermite_nodes[j]);
    log_mass[j] = node.log_mass;
    largest = std::max(largest, value_of(node.log_mass));
    cdf_low += hermite_weights[j] * node.cdf_low;
    cdf_span += hermite_weights[j] * node.cdf_span;
  }
  T total = 0;
  T first = 0;
  T second = 0;
  for (std::size_t j = 0; j < node_count; ++j) {
    const T weight = hermite_weights[j] * exp(log_mass[j] - largest);
    total += weight;
    first += weight * hermite_nodes[j];
    second += weight * square(hermite_nodes[j]);
  }
  const T mean = first / total;
  return {{largest + log(total), cdf_low, cdf_span}, mean, second / total - square(mean)};
}

/// `scd_update_scalar` in the widest vectors that this processor has. It falls back to the scalar
/// form for the rare waits that are too unlikely to weigh without logs.
ScdUpdate<double> scd_update_vector(const ErrorLaw<double>& law,
                                    const LogGammaDensity<double>& density, const Wait& wait,
                                    double centre, double spread);

/// E exp(spread · ξ) over the nodes.
double scd_mean_factor(double spread);

}  // namespace durcast::detail
