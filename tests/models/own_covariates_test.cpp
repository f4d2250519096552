#include <random>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;

namespace {

constexpr double true_effect = -0.004;

/// A log-ACD model with a covariate that is persistent, far from 0, and in a unit of its own.
Sample sample_with_covariate(bool dynamic, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::normal_distribution<double> normal;
  // The fits take the errors for exponential, so only robust errors can be right.
  std::gamma_distribution<double> error(0.6, 1 / 0.6);
  Sample sample{.covariates = {"depth"}};
  double state = 0;
  double deviation = 0;
  while (sample.seconds.size() < 1500) {
    deviation = 0.5 * deviation + 40 * normal(random);
    const double log_mean = state + true_effect * deviation;
    sample.seconds.push_back(std::exp(log_mean) * error(random));
    sample.contexts.push_back({.covariates = {static_cast<float>(500 + deviation)}});
    state = 0.1 + 0.1 * (std::log(sample.seconds.back()) - log_mean) +
            0.8 * (dynamic ? log_mean : state);
  }
  return sample;
}

}  // namespace

TEST_CASE("a covariate's coefficient is recovered, with errors that are its real spread") {
  const bool dynamic = GENERATE(false, true);
  CAPTURE(dynamic);
  constexpr std::size_t trials = 100;
  std::vector<Sample> samples;
  std::vector<FitRequest> requests;
  samples.reserve(trials);
  requests.reserve(trials);
  for (std::uint64_t seed = 0; seed < trials; ++seed) {
    requests.push_back({&samples.emplace_back(sample_with_covariate(dynamic, seed)),
                        dynamic ? "bc+dynamic/exponential" : "bc+static/exponential"});
  }
  double mean = 0;
  double square = 0;
  for (const FitOutcome& outcome : fit_all(requests, {.fixed = {{"delta", 0}}})) {
    const Fit found = outcome.fit.value_or(Fit{});
    const auto& parameters = found.spec.parameters;
    const auto place =
        std::ranges::find(parameters, "depth", &Parameter::name) - parameters.begin();
    const double t = (found.spec["depth"] - true_effect) / found.std_errors.at(place).value_or(0);
    mean += t / trials;
    square += t * t / trials;
  }
  CHECK(mean == within(0, 0.4));
  CHECK(std::sqrt(square) == within(1, 0.3));
}

TEST_CASE("holding a parameter gives the fit of the model that it nests") {
  const Sample sample = test::simulate(example_model("acd/weibull", 7), 3000, 1);
  const Fit held = fit(sample, "acd/weibull", {.fixed = {{"gamma", 1}}});
  const Fit nested = fit(sample, "acd/exponential");
  CHECK(held.spec["gamma"] == within(1, 1e-12));
  CHECK(held.loglik == within(nested.loglik, 1e-3));
  CHECK(held.bic() == within(nested.bic(), 2e-3));
  CHECK(held.std_errors[1].value_or(0) == relative(nested.std_errors[1].value_or(0), 0.01));
  CHECK_FALSE(held.std_errors[3]);

  const Fit level = fit(sample, "acd/exponential", {.fixed = {{"omega", 3}}});
  CHECK(level.spec["omega"] == relative(3, 1e-9));
  CHECK(level.loglik < nested.loglik);
}
