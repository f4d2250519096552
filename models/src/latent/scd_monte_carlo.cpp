// Importance sampling: the likelihood is that of the approximating Gaussian model, times the mean
// weight of paths drawn from it. Over a long sample one path would take all the weight. Distant
// states are nearly independent, so the weights are averaged block by block, each given its
// neighbour.

#include "estimation/estimate.hpp"
#include "latent/scd_smoother.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// Each draw gives a path and its antithetic mirror image.
constexpr std::size_t draw_count = 48;
constexpr std::size_t block_length = 64;
using PerPath = std::array<Dual, 2 * draw_count>;

Dual log_sum(const PerPath& first, const PerPath& second) {
  double largest = -infinity;
  for (std::size_t i = 0; i < first.size(); ++i)
    largest = std::max(largest, first[i].value + second[i].value);
  Dual sum = 0;
  for (std::size_t i = 0; i < first.size(); ++i) sum += exp(first[i] + second[i] - largest);
  return largest + log(sum);
}

Dual simulated_loglik(const ScdParameters<Dual>& p, const ErrorLaw<Dual>& law,
                      const Training& training, std::span<const Quadratic> terms,
                      const Dual& offset, std::span<const float> normals) {
  std::vector<KalmanStep<Dual>> steps;
  Dual total = kalman_filter(p, training, terms, offset, steps);
  const Dual location = p.mu + log(training.scale) - p.density.mean() - offset;
  const PerPath none{};
  PerPath states{};
  PerPath block{};
  PerPath neighbour{};
  for (std::size_t t = terms.size(); t-- > 0;) {
    const Observation& spell = training.spells[t];
    const Dual spread = sqrt(steps[t].variance);
    const Dual centre = location + spell.context.log_season;
    for (std::size_t i = 0; i < states.size(); ++i) {
      const double normal = normals[t * draw_count + i / 2];
      Dual& state = states[i];
      state = steps[t].mean + steps[t].gain * state + spread * (i % 2 == 0 ? normal : -normal);
      const auto [b, c] = terms[t];
      block[i] += law.score(spell.wait, centre + state).log_mass -
                  chain(state.value * (b - c * state.value / 2), state, b - c * state.value);
    }
    total -= spell.wait.log_unit;
    if (t % block_length != 0) continue;
    total += log_sum(neighbour, block) - log_sum(neighbour, none);
    neighbour = std::exchange(block, none);
  }
  return total;
}

}  // namespace

Optimum monte_carlo_optimum(const Family& family, const Training& training, const Values& start,
                            int max_iterations) {
  // The same draws at every point make the likelihood smooth.
  std::vector<float> normals(training.spells.size() * draw_count);
  for (std::size_t i = 0; i < normals.size(); ++i)
    normals[i] = static_cast<float>(normal_draw(1, i));
  const Objective by_filter = likelihood_of(family, training);
  std::vector<Quadratic> terms;
  double origin = 0;
  const auto evaluate = [&](const Values& point, bool with_outer_product) {
    // The filter's likelihood validates the point, and supplies the outer product of per-spell
    // gradients.
    Evaluation result = by_filter.evaluate(point, with_outer_product);
    if (result.gradient.empty()) return result;
    std::vector<Dual> parameters = seeded(point, 0);
    family.to_parameters(parameters);
    const ScdParameters<Dual> p(family.name(), parameters);
    const Dual loglik = simulated_loglik(p, find_law(family.name().law).build(p.shapes), training,
                                         terms, origin_of(p) - origin, normals);
    if (!std::isfinite(loglik.value)) return Evaluation{};
    result.value = loglik.value;
    std::copy_n(loglik.slope.begin(), point.size(), result.gradient.begin());
    return result;
  };
  const Objective objective{by_filter.box, evaluate};
  const auto centre_on = [&](const Values& point) {
    const Values parameters = parameters_of(family, point);
    const ScdParameters<double> p(family.name(), parameters);
    terms = smooth_scd(p, training).terms;
    origin = origin_of(p);
  };

  centre_on(start);
  Optimum optimum = approach(objective, start, max_iterations);
  if (!optimum.point.empty()) {
    centre_on(optimum.point);
    optimum = maximise(objective, {optimum.point}, max_iterations);
  }
  if (optimum.point.empty()) throw std::runtime_error("the Monte Carlo likelihood is not finite");
  optimum.covariance = robust_covariance(objective, optimum.point);
  optimum.estimator = Estimator::mcml;
  return optimum;
}

}  // namespace durcast::detail
