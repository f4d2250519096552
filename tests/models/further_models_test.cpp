// What sets the threshold, GV, SVD and covariate models and the Monte Carlo estimator apart.

#include "estimation/maximise.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;

TEST_CASE("the threshold model switches recursion and shape by the last duration") {
  const ModelSpec spec =
      test::model_with("tacd/weibull", {{"gamma_1", 0.7}, {"gamma_2", 1}, {"gamma_3", 1.4}});
  Forecaster forecaster{Model(spec)};
  double log_psi = 0;
  for (const auto& [x, regime] : {std::pair{0.1, "_1"}, {5.0, "_3"}, {1.0, "_2"}, {0.29, "_1"}}) {
    const auto own = [&, suffix = regime](const std::string& name) { return spec[name + suffix]; };
    forecaster.observe({x, 0});
    log_psi = own("omega") + own("alpha") * std::log(x) + own("beta") * log_psi;
    const double scale = std::exp(log_psi) / std::tgamma(1 + 1 / own("gamma"));
    CHECK(forecaster.forecast().survival(2) ==
          relative(std::exp(-std::pow(2 / scale, own("gamma"))), 1e-9));
  }
}

TEST_CASE("the threshold search finds distinct regimes") {
  const ModelSpec truth =
      test::model_with("tacd/weibull", {{"gamma_1", 0.6}, {"gamma_2", 1}, {"gamma_3", 1.5}});
  const Sample sample = test::simulate(truth, 20'000, 1);
  const Fit found = fit(sample, truth.name);
  const auto share_below = [&](double x) {
    return static_cast<double>(
               std::ranges::count_if(sample.seconds, [x](double one) { return one < x; })) /
           20'000;
  };
  for (const char* name : {"threshold_1", "threshold_2"}) {
    CHECK(share_below(found.spec[name]) == within(share_below(truth[name]), 0.07));
  }
  for (const char* name : {"gamma_1", "gamma_2", "gamma_3"})
    CHECK(found.spec[name] == relative(truth[name], 0.12));
}

TEST_CASE("the GV variance follows its equation") {
  Forecaster forecaster{Model(test::model_with(
      "gv-acd",
      {{"omega", 0.1}, {"alpha", 0.1}, {"beta", 0.8}, {"a", 0.3}, {"b", 0.2}, {"c", 0.5}}))};
  double psi = 1;
  double v = 0.3 / (1 - 0.2 - 0.5);
  for (const double x : {0.5, 9.0, 0.01, 2.0}) {
    const double centred = std::log(x / psi) + v / 2;
    CHECK(forecaster.observe({x, 0}).pit ==
          within(std::erfc(-centred / std::sqrt(2 * v)) / 2, 1e-10));
    v = 0.3 + 0.2 * centred * centred + 0.5 * v;
    psi = 0.1 + 0.1 * x + 0.8 * psi;
  }
}

TEST_CASE("SVD without memory forecasts its Pareto marginal") {
  Forecaster forecaster{
      Model(test::model_with("svd", {{"a", 2}, {"b", 3}, {"lambda1", 0}, {"lambda2", 0}}))};
  forecaster.observe({40, 0});
  for (const double x : {0.01, 0.3, 2.0, 6.0}) {
    CHECK(forecaster.forecast().survival(x) == within(std::pow(1 + 2 * x / 3, -3), 5e-4));
  }
}

TEST_CASE("SVD's two steps recover its parameters and refuse under-dispersed data") {
  const ModelSpec truth = test::model_with("svd", {{"b", 2.5}, {"lambda1", 0.3}, {"lambda2", 0.9}});
  const Fit found = fit(test::simulate(truth, 60'000, 1), "svd");
  CHECK(found.converged);
  for (std::size_t k = 0; k < 4; ++k) {
    CAPTURE(truth.parameters[k].name);
    const double error = found.std_errors[k].value_or(9);
    CHECK(error < 0.1);
    CHECK(found.spec.parameters[k].value == within(truth.parameters[k].value, 4 * error));
  }
  CHECK_THROWS_WITH(
      fit(test::simulate(test::model_with("constant/gamma", {{"kappa", 2}}), 500, 1), "svd"),
      has_text("under-dispersed"));
}

TEST_CASE("static covariates act once and dynamic ones decay with the state") {
  const auto lift = [](const std::string& name) {
    const Model model(
        test::model_with(name, {{"alpha", 0}, {"beta", 0.9}, {"signed_change", 0.5}}));
    Forecaster plain(model);
    Forecaster moved(model);
    const Context shock{.covariates = {0, 0, 0, 1, 0}};
    CHECK(std::log(moved.forecast(shock).quantile(0.5) / plain.forecast().quantile(0.5)) ==
          within(0.5, 1e-9));
    plain.observe({1, 0});
    moved.observe({1, 0}, shock);
    return std::log(moved.forecast().quantile(0.5) / plain.forecast().quantile(0.5));
  };
  CHECK(lift("bc+static/weibull") == within(0, 1e-9));
  CHECK(lift("bc+dynamic/weibull") == within(0.45, 1e-9));
}

TEST_CASE("covariates' weights are recovered") {
  const std::string name =
      GENERATE("bc+static/weibull", "bc2+dynamic/gamma", "acd+dynamic/exponential");
  const ModelSpec truth = example_model(name, 10);
  Simulator simulator(truth, 1);
  Sample sample;
  for (std::uint64_t i = 0; i < 20'000; ++i) {
    Context& context = sample.contexts.emplace_back();
    for (std::size_t k = 0; k < 5; ++k)
      context.covariates[k] = static_cast<float>(2 * detail::uniform_draw(k, i) - 1);
    sample.seconds.push_back(simulator.next(context));
  }
  const Fit found = fit(sample, name);
  CHECK(found.converged);
  for (std::size_t k = 0; k < truth.parameters.size(); ++k) {
    CAPTURE(name, truth.parameters[k].name);
    CHECK(found.spec.parameters[k].value ==
          within(truth.parameters[k].value, 4 * found.std_errors[k].value_or(0)));
  }
}

TEST_CASE("a second optimum is not missed") {
  // A fast swing on top of a slow one gives the likelihood a hill for each.
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    Sample sample = test::simulate(
        test::model_with("log1/exponential", {{"alpha", 0.2}, {"beta", 0.1}}), 8000, seed);
    for (std::size_t i = 0; i < sample.seconds.size(); ++i) {
      sample.seconds[i] *= std::exp((0.25 + 0.04 * static_cast<double>(seed)) *
                                    std::sin(static_cast<double>(i) / 400));
    }
    const Fit found = fit(sample, "log1/exponential");
    const auto family = detail::make_family("log1/exponential");
    const detail::Training training(sample, std::nullopt);
    for (const double beta : {0.0, 0.5, 0.9, 0.98, 0.995}) {
      const double alpha = 0.4 * (1 - beta);
      const auto other =
          detail::maximise(likelihood_of(*family, training), {{0.6 * alpha, alpha, beta}}, 400);
      CHECK(found.loglik >= other.value - 1e-3);
    }
  }
}

TEST_CASE("Monte Carlo maximum likelihood knows how little a persistent state says of mu") {
  const ModelSpec truth = test::model_with("scd/weibull", {{"beta", 0.97}, {"sigma", 0.3}});
  const Fit found = fit(test::simulate(truth, 1500, 1), truth.name, {.estimator = Estimator::mcml});
  CHECK(found.std_errors[0].value_or(0) ==
        relative(found.spec["sigma"] / (1 - found.spec["beta"]) / std::sqrt(1500), 0.25));
}

TEST_CASE("Monte Carlo maximum likelihood recovers SCD from whole seconds") {
  const ModelSpec truth = example_model("scd-leverage/weibull", 10);
  const Sample sample = test::simulate(truth, 6000, 1, 1);
  const Fit found = fit(sample, truth.name, {.estimator = Estimator::mcml});
  CHECK((found.converged && found.estimator == Estimator::mcml));
  CHECK(found.loglik == within(fit(sample, truth.name).loglik, 3));
  for (std::size_t k = 0; k < truth.parameters.size(); ++k) {
    CHECK(found.spec.parameters[k].value ==
          within(truth.parameters[k].value, 4 * found.std_errors[k].value_or(0)));
  }
}
