// Each test's size on a true model and its power on a wrong one, in seeded simulations.

#include <map>

#include <models/evaluation.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;
using namespace durcast::detail;

namespace {

using PValues = std::map<std::string, double>;

/// How often each test rejects at 5%.
PValues rejection_rates(int runs, const std::function<PValues(std::uint64_t)>& experiment) {
  PValues rates;
  for (int run = 0; run < runs; ++run) {
    for (const auto& [name, p] : experiment(random_bits(5, run)))
      rates[name] += p < 0.05 ? 1.0 / runs : 0;
  }
  return rates;
}

/// The margin is three and a half binomial deviations.
void check_size(int runs, const std::function<PValues(std::uint64_t)>& experiment) {
  const PValues rates = rejection_rates(runs, experiment);
  REQUIRE_FALSE(rates.empty());
  for (const auto& [name, rate] : rates) {
    INFO(name);
    CHECK(rate == within(0.05, 3.5 * std::sqrt(0.05 * 0.95 / runs)));
  }
}

void check_power(const std::function<PValues(std::uint64_t)>& experiment) {
  const PValues rates = rejection_rates(20, experiment);
  REQUIRE_FALSE(rates.empty());
  for (const auto& [name, rate] : rates) {
    INFO(name);
    CHECK(rate > 0.8);
  }
}

/// Every test of one model's forecasts of durations from another.
PValues forecast_tests(const ModelSpec& truth, const ModelSpec& model, std::uint64_t seed) {
  Forecaster forecaster{Model(model)};
  const Sample sample = test::simulate(truth, 3000, seed);
  Values pits;
  Values means;
  for (const double x : sample.seconds) {
    means.push_back(forecaster.forecast().mean().value_or(0));
    pits.push_back(forecaster.observe({x, 0}).pit);
  }
  const UniformityTests uniformity = test_uniformity(pits);
  const ResidualTests residuals = test_residuals(pits);
  const DiagnosticsReport report = test::score(model, sample);
  return {{"KS", uniformity.kolmogorov_smirnov.p},
          {"AD", uniformity.anderson_darling.p},
          {"CvM", uniformity.cramer_von_mises.p},
          {"mean", residuals.unit_mean.p},
          {"dispersion", residuals.excess_dispersion.p},
          {"LB", residuals.ljung_box.p},
          {"LB squared", residuals.ljung_box_squared.p},
          {"coverage", report.intervals[7].unconditional.p},
          {"independence", report.intervals[7].independence.p},
          {"regression", test_unbiased(means, sample.seconds).p}};
}

Values noise(std::uint64_t key, std::size_t count, double mean = 0, double memory = 0) {
  Values values;
  double last = 0;
  while (values.size() < count)
    values.push_back(mean + (last = memory * last + normal_draw(key, values.size())));
  return values;
}

PValues wald_p_values(const ModelSpec& truth, const std::string& model, const std::string& part,
                      std::uint64_t seed) {
  for (const WaldTest& one : wald_tests(fit(test::simulate(truth, 3000, seed), model))) {
    if (one.restriction.starts_with(part)) return {{part, one.test.p}};
  }
  return {{part, 1}};  // The estimate is on the restriction itself.
}

}  // namespace

TEST_CASE("uniformity statistics match their definitions and tabulated limits") {
  const UniformityTests small = test_uniformity(Values{0.1, 0.4, 0.7});
  CHECK(small.kolmogorov_smirnov.statistic == within(0.3, 1e-12));
  CHECK(small.cramer_von_mises.statistic == within(0.06, 1e-12));
  CHECK(small.anderson_darling.statistic ==
        within(-3 - (std::log(0.1 * 0.3) + 3 * std::log(0.4 * 0.6) + 5 * std::log(0.7 * 0.9)) / 3,
               1e-12));
  // The 5% points are 1.358/√n, 2.492 and 0.461 (Stephens 1974).
  for (int step = 0; step < 100; ++step) {
    Values pits;
    while (pits.size() < 10'000)
      pits.push_back(std::pow((static_cast<double>(pits.size()) + 0.5) / 10'000, 1 + step * 6e-4));
    const UniformityTests tests = test_uniformity(pits);
    const auto agrees = [](const TestResult& test, double limit) {
      return std::abs(test.statistic / limit - 1) < 0.003 ||
             (test.p < 0.05) == (test.statistic > limit);
    };
    CHECK(agrees(tests.kolmogorov_smirnov, 0.01358));
    CHECK(agrees(tests.anderson_darling, 2.492));
    CHECK(agrees(tests.cramer_von_mises, 0.461));
  }
}

TEST_CASE("forecast tests reject a true model 5% of the time") {
  const ModelSpec truth = example_model("log1/gengamma");
  check_size(500, [&](std::uint64_t seed) { return forecast_tests(truth, truth, seed); });
}

TEST_CASE("forecast tests reject a wrong model") {
  const ModelSpec truth =
      test::model_with("log1/weibull", {{"omega", 0.4}, {"alpha", 0.4}, {"beta", 0.4}});
  const ModelSpec wrong =
      test::model_with("log1/exponential", {{"omega", 0.05}, {"alpha", 0.01}, {"beta", 0.9}});
  check_power([&](std::uint64_t seed) { return forecast_tests(truth, wrong, seed); });
}

TEST_CASE("loss comparisons and regressions have their size and power") {
  const auto experiment = [](double effect) {
    return [effect](std::uint64_t seed) {
      const Values x = noise(seed, 4000, 0, 0.3);
      Values y = noise(seed + 1, 4000, effect, 0.3);
      const double robust = compare_losses(x, y).robust.p;
      for (std::size_t i = 0; i < y.size(); ++i) y[i] += effect * x[i];
      return PValues{
          {"DM", compare_losses(noise(seed, 50, 4 * effect), noise(seed + 1, 50)).modified.p},
          {"DM robust", robust},
          {"slope", regress(x, y).value_or(Regression{}).no_slope.p}};
    };
  };
  check_size(600, experiment(0));
  check_power(experiment(0.25));
  CHECK(compare_losses(Values{3, 5, 7}, Values{2, 3, 4}).modified.statistic ==
        within(2 * std::numbers::sqrt3, 1e-12));
}

TEST_CASE("Wald tests have their size and power") {
  const auto [smaller, larger, restriction, parameter, far] =
      GENERATE(table<std::string, std::string, std::string, std::string, double>(
          {{"acd/exponential", "acd/weibull", "gamma = 1", "gamma", 0.9},
           {"constant/exponential", "constant/gengamma", "kappa = 1, gamma = 1", "kappa", 2},
           {"constant/weibull", "constant/burr", "sigma2 = 0", "sigma2", 0.3},
           {"log1/exponential", "bc/exponential", "delta = 0", "delta", 1}}));
  CAPTURE(larger);
  const auto experiment = [model = larger, part = restriction](const ModelSpec& truth) {
    return [=](std::uint64_t seed) { return wald_p_values(truth, model, part, seed); };
  };
  check_size(200, experiment(example_model(smaller)));
  check_power(experiment(test::model_with(larger, {{parameter, far}})));
}

TEST_CASE("the Wald test of leverage has its size and power") {
  const auto experiment = [](double gamma) {
    return [gamma](std::uint64_t seed) {
      return wald_p_values(test::model_with("scd-leverage/exponential",
                                            {{"gamma", gamma}, {"sigma", 0.25}, {"beta", 0.9}}),
                           "scd-leverage/exponential", "gamma = 0", seed);
    };
  };
  check_size(100, experiment(0));
  check_power(experiment(0.15));
}

TEST_CASE("the smoothed SCD state follows the true one") {
  const ModelSpec spec =
      test::model_with("scd/exponential", {{"mu", 0}, {"beta", 0.98}, {"sigma", 0.15}});
  Values states = noise(1, 5000, 0, 0.98);
  Sample sample;
  for (double& state : states) {
    state *= 0.15;
    sample.seconds.push_back(std::exp(state + std::numbers::egamma) *
                             -std::log(uniform_draw(2, sample.seconds.size())));
  }
  const ScdChecks checks = check_scd(spec, sample).value_or(ScdChecks{});
  const Regression truth_on_smoothed = regress(checks.states, states).value_or(Regression{});
  CHECK(truth_on_smoothed.slope == within(1, 0.06));
  CHECK(truth_on_smoothed.r_squared > 0.8);
  CHECK(checks.marginal_error < 0.002);
  CHECK_FALSE(check_scd(example_model("acd/gamma"), sample).has_value());
}
