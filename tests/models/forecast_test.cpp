#include "support/bursts.hpp"
#include "support/catch.hpp"

using namespace durcast;

namespace {

Forecaster after_some_spells(const std::string& name) {
  const ModelSpec spec = example_model(name, 20);
  Forecaster forecaster{Model(spec)};
  for (const double seconds : test::simulate(spec, 30, 5).seconds) forecaster.observe({seconds, 0});
  return forecaster;
}

double textbook_box_cox(double value, double delta) { return (std::pow(value, delta) - 1) / delta; }

}  // namespace

TEST_CASE("recursions follow their published equations") {
  const double w = 0.07;
  const double a = 0.11;
  const double b = 0.8;
  const auto unbox = [](double state, double delta) {
    return std::pow(1 + delta * state, 1 / delta);
  };
  struct Equation {
    std::string dynamics;
    std::vector<Parameter> powers;
    std::function<double(double, double)> next;
  };
  const Equation equations[] = {
      {"acd", {}, [&](double x, double psi) { return w + a * x + b * psi; }},
      {"log1",
       {},
       [&](double x, double psi) { return std::exp(w + a * std::log(x) + b * std::log(psi)); }},
      {"log2",
       {},
       [&](double x, double psi) { return std::exp(w + a * x / psi + b * std::log(psi)); }},
      {"bc",
       {{"delta", 0.4}},
       [&](double x, double psi) {
         return std::exp(w + a * textbook_box_cox(x / psi, 0.4) + b * std::log(psi));
       }},
      {"bc1",
       {{"delta", 0.4}},
       [&](double x, double psi) {
         return unbox(w + a * textbook_box_cox(x / psi, 0.4) + b * textbook_box_cox(psi, 0.4), 0.4);
       }},
      {"bc2", {{"delta1", -0.3}, {"delta2", 0.7}}, [&](double x, double psi) {
         return unbox(w + a * textbook_box_cox(x / psi, 0.7) + b * textbook_box_cox(psi, -0.3),
                      -0.3);
       }}};
  for (const Equation& equation : equations) {
    ModelSpec spec{equation.dynamics + "/weibull", equation.powers, 3.0, 2.0};
    spec.parameters.insert(spec.parameters.end(),
                           {{"omega", w}, {"alpha", a}, {"beta", b}, {"gamma", 0.9}});
    Forecaster forecaster{Model(spec)};
    double psi = spec.initial;
    for (const double x : {0.5, 4.0, 0.01, 2.0, 1.0}) {
      CAPTURE(spec.name, x);
      const Context context{.log_season = std::log(5 + x)};
      REQUIRE(forecaster.forecast(context).mean().value_or(0) == relative((5 + x) * psi, 1e-12));
      forecaster.observe({(5 + x) * x, 0}, context);
      psi = equation.next(x, psi);
    }
  }
}

TEST_CASE("higher orders reach back to earlier spells") {
  Forecaster forecaster{Model(test::model_with("acd:3,2/exponential", {{"omega", 0.1},
                                                                       {"alpha", 0.2},
                                                                       {"alpha2", -0.05},
                                                                       {"alpha3", 0.02},
                                                                       {"beta", 0.5},
                                                                       {"beta2", 0.2}}))};
  std::vector<double> x = {1, 1, 1};
  std::vector<double> psi = {1, 1, 1};
  for (const double seconds : {0.5, 4.0, 0.01, 2.0, 1.0, 3.0}) {
    REQUIRE(forecaster.forecast().mean().value_or(0) == relative(psi[0], 1e-12));
    forecaster.observe({seconds, 0});
    x.insert(x.begin(), seconds);
    psi.insert(psi.begin(),
               0.1 + 0.2 * x[0] - 0.05 * x[1] + 0.02 * x[2] + 0.5 * psi[0] + 0.2 * psi[1]);
  }
}

TEST_CASE("every forecast agrees with its own density and with the score that follows") {
  for (const std::string& name : test::with_burst_models(test::all_models())) {
    CAPTURE(name);
    Forecaster forecaster = after_some_spells(name);
    const Context context{.log_season = 0.3};
    const Distribution next = forecaster.forecast(context);
    // A cold adaptive model has narrow components, which wide panels would step over, and it
    // works out its mean to six digits.
    const bool adaptive = name == "adaptive";
    CHECK(test::integrate([&](double x) { return x * next.pdf(x); }, 1e-6, 1e12,
                          adaptive ? 0.005 : 0.4) ==
          relative(next.mean().value_or(0), adaptive ? 1e-6 : 1e-7));
    for (const double level : {0.001, 0.05, 0.5, 0.99}) {
      CHECK(next.cdf(next.quantile(level)) == relative(level, 1e-8));
    }
    const double cell = next.cdf(7.5) - next.cdf(6.5);
    CHECK(test::integrate([&](double x) { return next.pdf(x); }, 6.5, 7.5) == relative(cell, 1e-8));
    const Score score = forecaster.observe({7, 1}, context, 0.25);
    CHECK(score.log_score == within(std::log(cell), 1e-8));
    CHECK(score.pit == within(next.cdf(6.5) + cell / 4, 1e-10));
    const Distribution later = forecaster.forecast();
    CHECK(forecaster.observe({3.3, 0}).log_score == within(later.log_pdf(3.3), 1e-9));
  }
}

TEST_CASE("a forecast can be conditioned on the time already waited") {
  for (const char* name : {"log1/gengamma", "scd/weibull", "acd/burr"}) {
    CAPTURE(name);
    const Forecaster forecaster = after_some_spells(name);
    const Distribution next = forecaster.forecast();
    const Distribution rest = next.after(10).after(30);
    CHECK(rest.survival(5) == relative(next.survival(45) / next.survival(40), 1e-10));
    CHECK(rest.pdf(5) == relative(next.pdf(45) / next.survival(40), 1e-10));
    CHECK(rest.hazard(5) == relative(next.hazard(45), 1e-10));
    CHECK(rest.cdf(rest.quantile(0.3)) == relative(0.3, 1e-8));
    CHECK(rest.mean().value_or(0) ==
          relative(test::integrate([&](double x) { return x * rest.pdf(x); }, 1e-5, 1e9), 1e-7));
  }
  const Model poisson(example_model("constant/exponential", 2));
  for (const double waited : {1.0, 1e3, 1e9}) {
    const Distribution rest = Forecaster(poisson).forecast().after(waited);
    CHECK(rest.quantile(0.5) == relative(2 * std::numbers::ln2, 1e-6));
    CHECK(rest.mean().value_or(0) == relative(2, 1e-6));
  }
}

TEST_CASE("no duration makes a forecast or a score anything but finite") {
  for (const std::string& name : test::with_burst_models(test::all_models())) {
    CAPTURE(name);
    Forecaster forecaster = after_some_spells(name);
    for (const double resolution : {0.0, 1e-9, 1.0}) {
      for (const double seconds : {1e-9, 1e-9, 1e9, 1e9, 1e-9, 5e4, 1e-9, 1e9, 1.0}) {
        const Score score = forecaster.observe({seconds, resolution});
        const Distribution next = forecaster.forecast();
        REQUIRE(std::isfinite(score.log_score + next.mean().value_or(0) + next.quantile(0.95)));
        REQUIRE((score.pit > 0 && score.pit < 1 && next.quantile(0.05) > 0));
      }
    }
  }
}

TEST_CASE("a Box-Cox state that leaves its domain is clamped and counted and recovers") {
  const ModelSpec spec =
      test::model_with("bc2/exponential", {{"delta1", 1}, {"delta2", -0.5}, {"omega", 0}});
  Forecaster forecaster{Model(spec)};
  forecaster.observe({1e-9, 0});
  CHECK(forecaster.clamps() == 1);
  for (int i = 0; i < 200; ++i) forecaster.observe({1, 0});
  CHECK(forecaster.forecast().mean().value_or(0) == within(1, 0.01));
}

TEST_CASE("bad models are refused with the cause") {
  CHECK_THROWS_WITH(example_model("garch/weibull"), has_text("unknown dynamics 'garch'"));
  CHECK_THROWS_WITH(example_model("acd/normal"), has_text("unknown distribution 'normal'"));
  CHECK_THROWS_WITH(example_model("acd"), has_text("names no distribution"));
  CHECK_THROWS_WITH(example_model("scd/burr"), has_text("weibull, gamma, exponential"));
  CHECK_THROWS_WITH(example_model("acd:0,1/gamma"), has_text("orders"));
  CHECK_THROWS_WITH(example_model("scd:2,1/gamma"), has_text("takes no orders"));
  CHECK(canonical_model_name("acd:1,1/gamma") == "acd/gamma");
  CHECK_THROWS_WITH(Model(test::model_with("acd/burr", {{"sigma2", 5}})), has_text("sigma2 = 5"));
  CHECK_THROWS_WITH(Model(test::model_with("log1/gamma", {{"beta", 1.2}})), has_text("beta = 1.2"));
  const ModelSpec explosive = test::model_with("acd/gamma", {{"alpha", 0.3}, {"beta", 0.8}});
  CHECK_FALSE(Model(explosive).stationary());
  CHECK_THROWS_WITH(Simulator(explosive, 1), has_text("not stationary"));
}
