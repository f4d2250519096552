#include "latent/scd_smoother.hpp"

namespace durcast::detail {

SmoothedScd smooth_scd(const ScdParameters<double>& p, const Training& training) {
  const std::size_t count = training.spells.size();
  const double kappa = p.density.kappa();
  const double power = p.density.gamma();
  const double origin = origin_of(p) + log(training.scale);
  SmoothedScd smoothed{std::vector<Quadratic>(count), Values(count)};
  Values variances(count);
  std::vector<KalmanStep<double>> steps;
  for (int round = 0; round < 200; ++round) {
    for (std::size_t t = 0; t < count; ++t) {
      const Observation& spell = training.spells[t];
      // The log density is κ (y − e^y), and E e^y has a closed form.
      const double y =
          power * (spell.wait.log_seconds - spell.context.log_season - origin - smoothed.states[t]);
      const double expected = exp(std::min(y + square(power) * variances[t] / 2, 20.0));
      const double curvature = kappa * square(power) * expected;
      smoothed.terms[t] = {kappa * power * (expected - 1) + curvature * smoothed.states[t],
                           curvature};
    }
    kalman_filter(p, training, smoothed.terms, 0.0, steps);
    double mean = 0;
    double variance = 0;
    double moved = 0;
    for (std::size_t t = count; t-- > 0;) {
      mean = steps[t].mean + steps[t].gain * mean;
      variance = steps[t].variance + square(steps[t].gain) * variance;
      moved = std::max(moved, std::abs(mean - smoothed.states[t]));
      // Short steps, since Newton's method overshoots on an exponential.
      smoothed.states[t] += std::clamp(mean - smoothed.states[t], -1 / power, 1 / power) * 0.8;
      variances[t] += (variance - variances[t]) / 2;
    }
    if (moved < 1e-7) break;
  }
  return smoothed;
}

}  // namespace durcast::detail
