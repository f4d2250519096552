#pragma once

#include "shape.hpp"

namespace durcast::detail {

using PerComponent = std::array<float, LogisticMixture::size>;

/// A wait's probability under a mixture, and the gradients of its log.
struct MixtureScore {
  Scored<double> scored;
  /// Each component's share of that probability.
  PerComponent responsibility;
  /// The gradients of each component's own log probability.
  PerComponent by_location;
  PerComponent by_log_scale;
};

/// Scores a wait. The locations are in ln(seconds) − log_unit.
MixtureScore score_mixture(const LogisticMixture& mixture, const Wait& wait, double log_unit);
/// E e^u, which exists because every scale is below 1.
double mixture_mean(const LogisticMixture& mixture);
/// The shape of every forecast whose state holds a mixture.
const Shape& mixture_shape();

// The vector kernels behind the functions above. They lose their accuracy below about 1e-100.
MixtureScore weigh_components(const LogisticMixture& mixture, double high, double span);
/// The density, the CDF and the survival.
std::array<double, 3> sum_components(const LogisticMixture& mixture, double u);

}  // namespace durcast::detail
