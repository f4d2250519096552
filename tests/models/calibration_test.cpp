#include "support/bursts.hpp"
#include "support/catch.hpp"

using namespace durcast;

namespace {

/// Some hundreds of tests run here, so each one rejects only at a level to match.
void require_calibrated(const DiagnosticsReport& report) {
  CHECK(report.uniformity.p > 1e-5);
  CHECK(report.level.ljung_box.p > 1e-5);
  CHECK(report.spread.ljung_box.p > 1e-5);
}

/// Floors each arrival to a whole second, and merges those that then tie.
Sample cut_to_seconds(const Sample& exact) {
  Sample cut{.resolution = 1};
  double clock = 0;
  for (const double seconds : exact.seconds) {
    const double before = std::floor(clock);
    clock += seconds;
    if (std::floor(clock) > before) cut.seconds.push_back(std::floor(clock) - before);
  }
  return cut;
}

}  // namespace

TEST_CASE("the true model gives uniform and independent PITs") {
  const double resolution = GENERATE(0.0, 1.0);
  std::uint64_t seed = 100;
  for (const std::string& name : test::with_burst_models(test::all_models())) {
    CAPTURE(name, resolution);
    const ModelSpec spec = example_model(name, 8);
    require_calibrated(test::score(spec, test::simulate(spec, 10'000, ++seed, resolution)));
  }
}

// Cutting loses the spells within one second, so this holds only where those are few.
TEST_CASE("the true model stays calibrated when stamps are cut to whole seconds") {
  std::uint64_t seed = 300;
  for (const std::string& name : test::all_models()) {
    CAPTURE(name);
    const ModelSpec spec = example_model(name, 300);
    require_calibrated(test::score(spec, cut_to_seconds(test::simulate(spec, 10'000, ++seed))));
  }
}

TEST_CASE("a wrong model is caught and the verdict says how") {
  const ModelSpec poisson = example_model("constant/exponential");
  const auto verdict_on = [&](const ModelSpec& truth) {
    return verdict(test::score(poisson, test::simulate(truth, 10'000, 1)));
  };
  CHECK_THAT(verdict_on(poisson), has_text("Calibrated"));
  CHECK_THAT(verdict_on(example_model("constant/exponential", 1.3)),
             has_text("longer than forecast"));
  CHECK_THAT(verdict_on(example_model("constant/exponential", 0.7)),
             has_text("shorter than forecast"));
  CHECK_THAT(verdict_on(test::model_with("constant/gamma", {{"kappa", 2}})), has_text("too wide"));
  CHECK_THAT(verdict_on(example_model("acd/exponential")), has_text("misses runs"));
  CHECK_THAT(verdict(test::score(poisson, test::simulate(poisson, 50, 1))), has_text("Too few"));
}

TEST_CASE("treating a coarse clock as continuous fails the same check") {
  const ModelSpec spec = example_model("acd/weibull", 8);
  Sample sample = test::simulate(spec, 10'000, 1, 1);
  sample.resolution = 0;
  CHECK(test::score(spec, sample).uniformity.p < 1e-10);
}

TEST_CASE("the verdict passes a fault that the tests find if it is too small to matter") {
  const ModelSpec poisson = example_model("constant/exponential");
  const auto report_on = [&](const ModelSpec& truth) {
    return test::score(poisson, test::simulate(truth, 200'000, 1));
  };
  // A mean that is r times too short misplaces about (r − 1)/e of the probability.
  const DiagnosticsReport slight = report_on(example_model("constant/exponential", 1.03));
  CHECK(slight.uniformity.p < 1e-6);
  CHECK_THAT(verdict(slight), has_text("Calibrated, with faults too small") && has_text("(1."));
  CHECK_THAT(verdict(report_on(example_model("constant/exponential", 1.08))),
             has_text("Not calibrated"));
  // The first autocorrelation is a little below alpha.
  const auto with_memory = [](double alpha) {
    return test::model_with("acd/exponential",
                            {{"omega", 1 - alpha}, {"alpha", alpha}, {"beta", 0}});
  };
  CHECK_THAT(verdict(report_on(with_memory(0.03))),
             has_text("Calibrated, with") && has_text("an autocorrelation of 0.0"));
  CHECK_THAT(verdict(report_on(with_memory(0.1))),
             has_text("Not calibrated: the model misses runs"));
}
