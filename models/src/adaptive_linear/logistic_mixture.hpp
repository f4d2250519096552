#pragma once

#include "mixture.hpp"

namespace durcast::detail {

/// Scores a wait. The locations are in ln(seconds) − log_unit.
MixtureScore score_mixture(const Mixture& mixture, const Wait& wait, double log_unit);
/// E e^u, which exists because every scale is below 1.
double mixture_mean(const Mixture& mixture);
/// The Shape of forecasts that are logistic mixtures.
const Shape& mixture_shape();

// The vector kernels behind the functions above. They lose their accuracy below about 1e-100.
MixtureScore weigh_components(const Mixture& mixture, double high, double span);
/// The density, the CDF and the survival.
std::array<double, 3> sum_components(const Mixture& mixture, double u);

}  // namespace durcast::detail
