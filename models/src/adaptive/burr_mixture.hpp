#pragma once

#include "mixture.hpp"

// A mixture of Burr distributions of the log of a wait. With z = (ln t − location) / scale, a
// component's survival is (1 + e^z / 4)^−4. A logistic's upper tail is too heavy for real waits,
// and a Weibull's too light.
namespace durcast::detail {

/// The cell from high − span to high, or the density at `high` if the span is 0. The gradient by a
/// location is in units of its component's scale.
MixtureScore score_burr(const Mixture& mixture, double high, double span);
const Shape& burr_shape();
/// E e^u. Every scale must be below 1.
double burr_mean(const Mixture& mixture);

// The vector kernels behind the functions above. They lose their accuracy below about 1e-70.
MixtureScore weigh_burr(const Mixture& mixture, double high, double span);
/// A quantile to about five digits of its level, found in floats. `standard` is that of one
/// component.
float rough_burr_quantile(const Mixture& mixture, float level, float standard);
/// The density, the CDF and the survival.
std::array<double, 3> sum_burr(const Mixture& mixture, double u);

}  // namespace durcast::detail
