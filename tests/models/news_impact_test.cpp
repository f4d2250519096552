#include "support/bursts.hpp"
#include "support/catch.hpp"

using namespace durcast;

TEST_CASE("news impact models follow their published equations") {
  struct Equation {
    std::string name;
    std::vector<Parameter> parameters;
    double (*next)(double error, double psi);
  };
  const Equation equations[] = {
      {"exacd/exponential",
       {{"omega", 0.07}, {"alpha", 0.11}, {"beta", 0.8}, {"delta", -0.06}},
       [](double error, double psi) {
         return std::exp(0.07 + 0.11 * error - 0.06 * std::abs(error - 1) + 0.8 * std::log(psi));
       }},
      {"amacd/exponential",
       {{"omega", 0.07}, {"alpha", 0.11}, {"beta", 0.8}, {"nu", 0.2}},
       [](double error, double psi) {
         return 0.07 + 0.11 * error * psi + 0.2 * error + 0.8 * psi;
       }},
      {"sniacd/exponential",
       {{"omega", 0.07}, {"c0", 0.4}, {"beta", 0.8}, {"c1", -0.3}},
       [](double error, double psi) {
         return 0.07 + 0.4 * error - 0.3 * std::max(error - 1, 0.0) + 0.8 * psi;
       }},
      {"aacd/exponential",
       {{"omega", 0.07},
        {"alpha", 0.11},
        {"beta", 0.8},
        {"c", 0.3},
        {"nu", 0.4},
        {"delta1", 0.6},
        {"delta2", 0.7}},
       [](double error, double psi) {
         const double news = std::pow(std::abs(error - 0.4) + 0.3 * (error - 0.4), 0.7);
         return std::pow(0.07 + (0.11 * news + 0.8) * std::pow(psi, 0.6), 1 / 0.6);
       }}};
  for (const Equation& equation : equations) {
    Forecaster forecaster{Model({equation.name, equation.parameters, 3.0, 2.0})};
    double psi = 2;
    for (const double x : {0.5, 4.0, 0.01, 2.0, 1.0, 9.0, 1.0}) {
      CAPTURE(equation.name, x);
      const Context context{.log_season = std::log(5.0)};
      REQUIRE(forecaster.forecast(context).mean().value_or(0) == relative(5 * psi, 1e-12));
      forecaster.observe({5 * x, 0}, context);
      psi = equation.next(x / psi, psi);
    }
  }
}

TEST_CASE("a news impact model reproduces each model that it nests") {
  const Sample sample = test::simulate(example_model("acd/weibull"), 200, 1);
  std::vector<std::string> nested;
  for (const std::string& dynamics : test::news_impact_dynamics()) {
    const auto family = detail::make_family(dynamics + "/weibull");
    for (const detail::Nest& nest : family->nests()) {
      CAPTURE(dynamics, nest.name);
      const auto smaller = detail::make_family(nest.name);
      const detail::Values parameters = smaller->example();
      CHECK(test::stream(family->write(nest.lift(parameters), 2, 3), sample).loglik ==
            relative(test::stream(smaller->write(parameters, 2, 3), sample).loglik, 1e-10));
      if (nest.name.ends_with("/weibull")) nested.push_back(nest.name);
    }
  }
  CHECK(nested == std::vector<std::string>{"log2/weibull", "acd/weibull", "acd/weibull"});
}

TEST_CASE("a news impact model that a halt throws out of its domain recovers") {
  // The first two curves slope down for long waits. The third has β > 1, as on IBM's durations.
  const ModelSpec spec = GENERATE(
      test::model_with("exacd/exponential", {{"omega", -0.05}, {"alpha", 0.05}, {"delta", -0.07}}),
      test::model_with("sniacd/exponential", {{"omega", 0.05}, {"c0", 0.1}, {"c1", -0.15}}),
      test::model_with("amacd/exponential",
                       {{"omega", -0.068}, {"alpha", -0.076}, {"nu", 0.124}, {"beta", 1.02}}));
  CAPTURE(spec.name);
  Forecaster forecaster{Model(spec)};
  forecaster.observe({1000, 0});
  for (int i = 0; i < 200; ++i) forecaster.observe({1, 0});
  CHECK(forecaster.clamps() == 1);
  CHECK(forecaster.forecast().mean().value_or(0) == within(1, 0.01));
}

TEST_CASE("whether aacd is stationary depends on a moment of its errors") {
  // With ν = c = 0 and δ₂ = 2 the condition is β + α E[ε²] < 1, and E[ε²] = 1 + 1/κ.
  const auto stationary = [](double kappa) {
    return Model(test::model_with("aacd/gamma", {{"alpha", 0.1},
                                                 {"beta", 0.8},
                                                 {"c", 0},
                                                 {"nu", 0},
                                                 {"delta2", 2},
                                                 {"kappa", kappa}}))
        .stationary();
  };
  CHECK(stationary(1.01));
  CHECK_FALSE(stationary(0.99));
}

TEST_CASE("a kink in the likelihood does not shrink the standard errors") {
  // Some of these optima lie on a kink.
  const ModelSpec truth = example_model("exacd/exponential");
  constexpr int runs = 40;
  double squares = 0;
  for (int seed = 0; seed < runs; ++seed) {
    const Fit found = fit(test::simulate(truth, 4000, seed), truth.name, {.threads = 1});
    squares +=
        std::pow((found.spec["delta"] - truth["delta"]) / found.std_errors[3].value_or(0), 2);
  }
  CHECK(std::sqrt(squares / runs) == within(1, 0.45));
}

TEST_CASE("news impact models take no orders or covariates") {
  CHECK_THROWS_WITH(example_model("exacd:2,1/gamma"), has_text("takes no orders"));
  CHECK_THROWS_WITH(example_model("aacd+static/gamma"), has_text("takes no covariates"));
}
