#include "estimation/estimate.hpp"
#include "support/bursts.hpp"
#include "support/catch.hpp"

using namespace durcast;

namespace {

void check_recovery(double resolution) {
  const std::vector<std::string> names = test::likelihood_models();
  std::vector<Sample> samples(names.size());
  std::vector<FitRequest> requests;
  for (std::size_t i = 0; i < names.size(); ++i) {
    samples[i] = test::simulate(example_model(names[i], 10), 6000, 40 + i, resolution);
    requests.push_back({&samples[i], names[i]});
  }
  const std::vector<FitOutcome> outcomes = fit_all(requests);
  for (std::size_t i = 0; i < names.size(); ++i) {
    CAPTURE(names[i], outcomes[i].failure);
    const Fit found = outcomes[i].fit.value_or(Fit{});
    const ModelSpec truth = example_model(names[i], 10);
    REQUIRE(found.converged);
    // Twice the gain over the truth is about χ², with a degree of freedom for each parameter.
    const double gain = found.loglik - 6000 * test::score(truth, samples[i]).mean_log_score;
    CHECK(gain > -1);
    CHECK(gain < 12 + static_cast<double>(truth.parameters.size()));
    // Extra lags and regimes are too weakly identified here for normal errors; they are tested
    // below.
    if (!found.at_boundary.empty() || names[i].find(':') != std::string::npos ||
        names[i].starts_with("tacd"))
      continue;
    for (std::size_t k = 0; k < truth.parameters.size(); ++k) {
      CAPTURE(truth.parameters[k].name);
      // The ω of aacd is in seconds to the power δ₁, so its error is far from normal.
      if (names[i].starts_with("aacd") && k == 0) continue;
      CHECK(found.spec.parameters[k].value ==
            within(truth.parameters[k].value, 5 * found.std_errors[k].value_or(0)));
    }
  }
}

}  // namespace

TEST_CASE("fitting simulated durations recovers every model") { check_recovery(0); }
TEST_CASE("fitting whole seconds recovers every model") { check_recovery(1); }

TEST_CASE("higher orders are recovered") {
  const ModelSpec truth = test::model_with(
      "acd:2,1/weibull", {{"omega", 0.1}, {"alpha", 0.2}, {"alpha2", -0.1}, {"beta", 0.8}});
  const Fit found = fit(test::simulate(truth, 40'000, 2), truth.name);
  CHECK(found.spec["alpha"] == within(0.2, 0.025));
  CHECK(found.spec["alpha2"] == within(-0.1, 0.025));
  CHECK(found.spec["beta"] == within(0.8, 0.05));
}

TEST_CASE("gradients are exact and the likelihood is the streamed score") {
  const double resolution = GENERATE(0.0, 1e-4, 1.0);
  for (const std::string& name : test::with_burst_models(test::likelihood_models())) {
    const auto family = detail::make_family(name);
    Sample sample = test::simulate(example_model(name, 5), 200, 3, resolution);
    sample.seconds[100] = 200;
    // A halt, and then a speed-up, bring a burst model's two guards into play.
    if (family->name().bursts) {
      sample.seconds[50] = 1000;
      for (std::size_t i = 0; i < 200; ++i) sample.seconds.push_back(sample.seconds[i % 50] / 30);
    }
    const detail::Training training(sample, std::nullopt);
    const detail::Objective objective = likelihood_of(*family, training);
    const detail::Values point = point_of(*family, family->example());
    const detail::Evaluation here = objective.evaluate(point, false);
    CAPTURE(name, resolution);
    const ModelSpec spec = family->write(family->example(), training.scale, training.initial);
    REQUIRE(here.value == relative(test::stream(spec, sample).loglik, 1e-9));
    for (std::size_t i = 0; i < family->smooth_count(); ++i) {
      const auto at = [&](double shift) {
        detail::Values moved = point;
        moved[i] += shift;
        return objective.evaluate(moved, false).value;
      };
      CAPTURE(objective.box[i].name);
      // The curve of aacd bends without limit where an error equals ν.
      const double step = name.starts_with("aacd") ? 1e-7 : 1e-5;
      CHECK(here.gradient[i] ==
            within((at(step) - at(-step)) / (2 * step), 1e-3 + 1e-5 * std::abs(here.gradient[i])));
    }
  }
}

TEST_CASE("a fit does not depend on the unit of time") {
  const std::string name =
      GENERATE("acd/burr", "log1/gengamma", "log2/gamma", "bc/weibull", "bc1/weibull",
               "bc2/weibull", "constant/weibull", "scd/weibull", "tacd/weibull", "gv-acd", "svd",
               "exacd/weibull", "amacd/weibull", "aacd/weibull", "sniacd/weibull");
  const double unit = GENERATE(1e-6, 1e3);
  const Sample sample = test::simulate(example_model(name), 3000, 11);
  Sample scaled = sample;
  for (double& seconds : scaled.seconds) seconds *= unit;
  const Fit first = fit(sample, name);
  const Fit second = fit(scaled, name);
  CAPTURE(name, unit);
  CHECK(second.loglik + 3000 * std::log(unit) == within(first.loglik, 1e-4));
  const auto median = [](const Fit& one, double seconds) {
    Forecaster forecaster{Model(one.spec)};
    forecaster.observe({seconds, 0});
    return forecaster.forecast().quantile(0.5);
  };
  CHECK(median(second, 3 * unit) == relative(unit * median(first, 3), 1e-4));
}

TEST_CASE("standard errors are robust to a wrong distribution") {
  // The exponential's estimate is the sample mean, whose error is the deviation over √n.
  const Sample sample =
      test::simulate(test::model_with("constant/gamma", {{"kappa", 0.25}, {"omega", 7}}), 5000, 1);
  double mean = 0;
  double square = 0;
  for (const double x : sample.seconds) {
    mean += x / 5000;
    square += x * x / 5000;
  }
  const Fit found = fit(sample, "constant/exponential");
  CHECK(found.spec["omega"] == relative(mean, 1e-5));
  CHECK(found.std_errors[0].value_or(0) ==
        relative(std::sqrt((square - mean * mean) / 5000), 1e-4));
}

TEST_CASE("standard errors match the spread of estimates over samples") {
  const ModelSpec truth = example_model("log1/weibull", 30);
  constexpr int runs = 100;
  std::vector<double> squares(4);
  for (int seed = 0; seed < runs; ++seed) {
    const Fit found = fit(test::simulate(truth, 4000, seed), truth.name);
    for (std::size_t k = 0; k < 4; ++k) {
      const double miss = found.spec.parameters[k].value - truth.parameters[k].value;
      squares[k] += std::pow(miss / found.std_errors[k].value_or(0), 2) / runs;
    }
  }
  for (const double square : squares) CHECK(std::sqrt(square) == within(1, 0.25));
}

TEST_CASE("an optimum on a boundary is converged and named") {
  // Reciprocals are skewed the other way in logs, beyond even the log-normal.
  Sample sample = test::simulate(test::model_with("constant/gamma", {{"kappa", 5}}), 2000, 1);
  for (double& seconds : sample.seconds) seconds = 1 / seconds;
  const Fit found = fit(sample, "constant/gengamma");
  CHECK(found.converged);
  CHECK(found.at_boundary == std::vector<std::string>{"kappa"});
  CHECK_FALSE(found.std_errors[1].has_value());
}

TEST_CASE("a fit that is cut short or impossible says so") {
  const Sample sample = test::simulate(example_model("bc/burr"), 2000, 1);
  CHECK_FALSE(fit(sample, "bc/burr", {.max_iterations = 0}).converged);
  CHECK_THROWS_WITH(fit({.seconds = {1, 2, 3}}, "acd/weibull"), has_text("too few spells"));
  CHECK_THROWS_WITH(fit({.seconds = std::vector<double>(500, 2)}, "acd/weibull"),
                    has_text("constant"));
}

TEST_CASE("the number of threads changes no estimate") {
  const Sample sample = test::simulate(example_model("bc2/gengamma"), 2000, 1);
  CHECK(fit(sample, "bc2/gengamma", {.threads = 1}).spec["beta"] ==
        fit(sample, "bc2/gengamma", {.threads = 4}).spec["beta"]);
}
