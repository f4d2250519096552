#pragma once

#include "estimation/maximise.hpp"
#include "latent/scd.hpp"

// The linear Gaussian model that approximates an SCD model on one sample.
namespace durcast::detail {

/// Stands in for one spell's log probability as a function of the state: b ψ − ½ c ψ².
struct Quadratic {
  double b = 0;
  double c = 0;
};

/// The Kalman filter at one spell.
template <class T>
struct KalmanStep {
  /// Given the spells so far, and given also the next state ψ', ψ is N(mean + gain ψ', variance).
  T mean;
  T gain;
  T variance;
};

/// The log of the likeliest duration when the state is 0.
template <class T>
T origin_of(const ScdParameters<T>& p) {
  return p.mu - p.density.mean() + p.density.mode();
}

/// Runs the filter on ψ + offset, and returns the log of the approximating model's likelihood. The
/// offset is how far the origin has moved since the terms were made, which keeps them accurate.
template <class T>
T kalman_filter(const ScdParameters<T>& p, const Training& training,
                std::span<const Quadratic> terms, const T& offset,
                std::vector<KalmanStep<T>>& steps) {
  const T carry = p.beta - p.gamma;
  const T level = p.mu + log(training.scale);
  const T first_variance = p.first_variance();
  steps.resize(terms.size());
  const auto first_mean = [&](std::size_t t) {
    const bool restarts = t < training.spells.size() && training.spells[t].restart;
    const auto log_mean = restarts ? opening_log_mean(training.spells[t].context) : std::nullopt;
    return log_mean ? offset + *log_mean - level + p.density.mean() : offset;
  };
  T total = 0;
  T mean = first_mean(0);
  T variance = first_variance;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const auto [b, c] = terms[t];
    const T shrink = 1 / (1 + c * variance);
    total += 0.5 * (log(shrink) + shrink * (b * b * variance + mean * (2 * b - c * mean)));
    steps[t] = {shrink * (mean + b * variance), 0, shrink * variance};
    if (t + 1 == terms.size() || training.spells[t + 1].restart) {
      mean = first_mean(t + 1);
      variance = first_variance;
      continue;
    }
    KalmanStep<T>& step = steps[t];
    const Observation& spell = training.spells[t];
    mean = offset + carry * (step.mean - offset) +
           p.gamma * (spell.wait.log_seconds - spell.context.log_season - level);
    variance = square(carry) * step.variance + square(p.sigma);
    step.gain = carry * step.variance / variance;
    step.mean -= step.gain * mean;
    step.variance = step.variance * square(p.sigma) / variance;
  }
  return total;
}

struct SmoothedScd {
  std::vector<Quadratic> terms;
  /// The mean of each ψ, given all the spells.
  Values states;
};

/// Matches each term's slope and curvature to the true ones, averaged over the smoothed state.
SmoothedScd smooth_scd(const ScdParameters<double>& p, const Training& training);

/// Monte Carlo maximum likelihood (Durbin and Koopman 1997), from a point near the optimum.
Optimum monte_carlo_optimum(const Family& family, const Training& training, const Values& start,
                            int max_iterations);

}  // namespace durcast::detail
