#pragma once

#include <algorithm>
#include <chrono>
#include <vector>

#include <benchmark/benchmark.h>
#include <boost/math/special_functions/gamma.hpp>

#include <durcast/models/model.hpp>

#include "numeric/math_policy.hpp"

namespace bench {

template <class Work>
double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

/// Times the two in turn, so that a noisy machine slows both, and reports the medians: each one's
/// nanoseconds per item, and how many times as fast the subject is.
template <class Subject, class Baseline>
void compare(benchmark::State& state, std::size_t items, const Subject& subject,
             const Baseline& baseline) {
  std::vector<double> own;
  std::vector<double> other;
  std::vector<double> ratios;
  while (state.KeepRunning()) {
    other.push_back(seconds_of(baseline));
    own.push_back(seconds_of(subject));
    ratios.push_back(other.back() / own.back());
  }
  state.counters["ns"] = 1e9 * median(own) / static_cast<double>(items);
  state.counters["baseline_ns"] = 1e9 * median(other) / static_cast<double>(items);
  state.counters["speedup"] = median(ratios);
}

/// The same from laps that were timed by hand, with the subject's cost over the baseline's.
inline void report_costs(benchmark::State& state, double items, const std::vector<double>& own,
                         const std::vector<double>& baseline) {
  state.counters["ns"] = 1e9 * median(own) / items;
  state.counters["baseline_ns"] = 1e9 * median(baseline) / items;
  state.counters["cost_ratio"] = median(own) / median(baseline);
}

inline std::vector<double> durations_of(const durcast::ModelSpec& spec, std::size_t count,
                                        double resolution = 0) {
  durcast::Simulator simulator(spec, 1, resolution);
  std::vector<double> seconds(count);
  for (double& one : seconds) one = simulator.next();
  return seconds;
}

/// With the shapes that IBM's trade durations have.
inline durcast::ModelSpec yardstick() {
  durcast::ModelSpec spec = durcast::example_model("log1/gengamma", 25);
  spec["kappa"] = 2.63;
  spec["gamma"] = 0.518;
  return spec;
}

/// The log1/gengamma step as a textbook has it, on Boost.Math without long double, with every
/// constant worked out beforehand.
class TextbookStep {
 public:
  explicit TextbookStep(const durcast::ModelSpec& spec)
      : omega_(spec["omega"]),
        alpha_(spec["alpha"]),
        beta_(spec["beta"]),
        kappa_(spec["kappa"]),
        gamma_(spec["gamma"]),
        log_c_(std::lgamma(kappa_) - std::lgamma(kappa_ + 1 / gamma_)),
        log_norm_(std::log(gamma_) - std::lgamma(kappa_)),
        log_psi_(std::log(spec.initial)) {}

  durcast::Score operator()(double x) {
    const double log_x = std::log(x);
    const double log_z = gamma_ * (log_x - log_psi_ - log_c_);
    const double z = std::exp(log_z);
    log_psi_ = omega_ + alpha_ * log_x + beta_ * log_psi_;
    return {boost::math::gamma_p(kappa_, z, durcast::detail::MathPolicy{}),
            log_norm_ + kappa_ * log_z - z - log_x};
  }

 private:
  double omega_;
  double alpha_;
  double beta_;
  double kappa_;
  double gamma_;
  double log_c_;
  double log_norm_;
  double log_psi_;
};

}  // namespace bench
