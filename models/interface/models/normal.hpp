#pragma once

// The standard normal distribution.

namespace durcast::detail {

/// ln Φ(z), for any z.
double log_normal_cdf(double z);
double normal_quantile(double level);

}  // namespace durcast::detail
