// Estimating burst models.

#include "estimation/estimate.hpp"
#include "support/bursts.hpp"
#include "support/catch.hpp"

using namespace durcast;

TEST_CASE("fitting simulated bursts recovers their parameters") {
  const auto [name, resolution] =
      GENERATE(std::pair{"acd+bursts/burr", 0.0}, std::pair{"log1+bursts/weibull", 1e-3});
  const ModelSpec truth = example_model(name, 10);
  const Sample sample = test::simulate(truth, 8000, 1, resolution);
  const Fit found = fit(sample, name);
  CAPTURE(name);
  REQUIRE(found.converged);
  CHECK(found.mean_ratio.value_or(0) == within(1, 0.05));
  // Twice the gain over the truth is about χ², with a degree of freedom for each parameter.
  const double gain = found.loglik - test::stream(truth, sample).loglik;
  CHECK(gain > -1);
  CHECK(gain < 12 + static_cast<double>(truth.parameters.size()));
  for (std::size_t k = 0; k < truth.parameters.size(); ++k) {
    CAPTURE(truth.parameters[k].name);
    CHECK(found.spec.parameters[k].value ==
          within(truth.parameters[k].value, 5 * found.std_errors[k].value_or(0)));
  }
  CHECK(found.spec["burst1_mean"] == relative(truth["burst1_mean"], 0.15));
  CHECK(found.spec["alpha"] == within(truth["alpha"], 0.04));
}

TEST_CASE("a burst model scores no lower than the models that it nests") {
  // On waits without bursts the likelihood has many local optima of about the same height.
  const Sample sample = test::simulate(example_model("acd/weibull"), 1500, 3);
  const Fit plain = fit(sample, "acd/weibull");
  const Fit bursts = fit(sample, "acd+bursts/weibull");
  CHECK(bursts.loglik > plain.loglik - 1e-3);
  CHECK(bursts.bic() > plain.bic());
  CHECK(fit(sample, "acd+bursts/burr").loglik > bursts.loglik - 1e-3);
}

TEST_CASE("a burst model's fit depends on neither the unit of time nor the unit of the season") {
  const std::string name = "acd+bursts/exponential";
  const Sample sample = test::simulate(example_model(name), 2000, 11);
  Sample scaled = sample;
  for (double& seconds : scaled.seconds) seconds *= 1e-3;
  scaled.contexts.resize(2000, {.log_season = -3});
  const Fit first = fit(sample, name);
  const Fit second = fit(scaled, name);
  CHECK(second.loglik + 2000 * std::log(1e-3) == within(first.loglik, 1e-3));
  CHECK(second.spec["burst2_mean"] == relative(1e-3 * first.spec["burst2_mean"], 1e-3));
}

TEST_CASE("a burst model that presses against a unit root can still be simulated") {
  Sample sample = test::simulate(example_model("acd+bursts/exponential"), 2000, 5);
  // Ordinary waits that grow without end ask for α + β above 1.
  double trend = 1;
  for (double& seconds : sample.seconds) seconds *= seconds > 0.2 ? trend *= 1.004 : 1;
  const Fit found = fit(sample, "acd+bursts/exponential");
  CHECK(found.spec["alpha"] + found.spec["beta"] == within(1, 1e-5));
  CHECK(found.converged);
  CHECK(Simulator(found.spec, 1).next() > 0);
}
