#include <models/evaluation.hpp>

#include "latent/scd_smoother.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

std::optional<Regression> on_last_value(Column values) {
  return regress(values.first(values.size() - 1), values.subspan(1));
}

double marginal_error(const ModelSpec& spec, const Sample& sample) {
  constexpr std::size_t draws = 100'000;
  Simulator simulator(spec, 1, sample.resolution);
  Values simulated;
  for (std::size_t i = 0; i < draws; ++i) {
    simulated.push_back(simulator.next(
        sample.contexts.empty() ? Context{} : sample.contexts[i % sample.contexts.size()]));
  }
  const LogHistogram observed = summarise_durations(sample.seconds).density;
  const Values shares = log_histogram(simulated, observed.edges).shares;
  double sum = 0;
  for (std::size_t i = 0; i < shares.size(); ++i) sum += square(shares[i] - observed.shares[i]);
  return sum;
}

bool can_be_smoothed(const ModelSpec& spec, const Sample& sample) {
  return make_family(spec.name)->name().dynamics.starts_with("scd") &&
         std::ranges::min(sample.seconds) < std::ranges::max(sample.seconds);
}

}  // namespace

Values smoothed_states(const ModelSpec& spec, const Sample& sample) {
  if (!can_be_smoothed(spec, sample)) return {};
  const auto family = make_family(spec.name);
  const Values parameters = family->read(spec);
  return smooth_scd({family->name(), parameters}, {sample, spec}).states;
}

std::optional<ScdChecks> check_scd(const ModelSpec& spec, const Sample& sample) {
  if (!can_be_smoothed(spec, sample)) return {};
  const auto family = make_family(spec.name);
  const Training training(sample, spec);
  const Values parameters = family->read(spec);
  const ScdParameters<double> p(family->name(), parameters);
  ScdChecks checks{.states = smooth_scd(p, training).states};

  Values errors;
  Values shocks;
  Values fitted;
  for (std::size_t t = 0; t < checks.states.size(); ++t) {
    const Observation& spell = training.spells[t];
    if (t > 0 && !spell.restart) {
      shocks.push_back(checks.states[t] - p.beta * checks.states[t - 1] - p.gamma * errors.back());
    }
    const double level = spell.context.log_season + log(spec.scale) + p.mu + checks.states[t];
    errors.push_back(spell.wait.log_seconds - level);
    fitted.push_back(exp(level - p.density.mean()));
  }
  if (shocks.size() < 2) return {};
  checks.error_memory = on_last_value(errors);
  checks.shock_memory = on_last_value(shocks);
  checks.smoothed_fit = regress(fitted, sample.seconds);
  checks.marginal_error = marginal_error(spec, sample);

  const double mean = mean_of(shocks);
  const double deviation = std::max(deviation_of(shocks), 1e-300);
  for (double& shock : shocks) {
    shock = (shock - mean) / deviation;
    checks.shock_skewness += shock * square(shock) / static_cast<double>(shocks.size());
    checks.shock_kurtosis += square(square(shock)) / static_cast<double>(shocks.size());
  }
  std::ranges::sort(shocks);
  checks.sorted_shocks = std::move(shocks);
  return checks;
}

}  // namespace durcast::detail
