// What both of the models that learn online must do.

#include "support/learners.hpp"

#include "support/catch.hpp"

using namespace durcast;
using test::regret;

namespace {

Forecaster cold(const std::string& name) { return Forecaster(Model(example_model(name))); }

}  // namespace

TEST_CASE("a learner scores each spell before it learns from it") {
  const std::string name = GENERATE(as<std::string>{}, "adaptive", "adaptive-linear");
  CAPTURE(name);
  Forecaster learner = cold(name);
  const Context context{.marks = {3, 2}};
  double total = 0;
  for (const double x : test::simulate(example_model("constant/exponential"), 20'000, 1).seconds) {
    const Distribution before = learner.forecast(context);
    const Score score = learner.observe({x, 0}, context);
    REQUIRE(score.log_score == within(before.log_pdf(x), 1e-9));
    REQUIRE(score.pit == within(before.cdf(x), 1e-12));
    total += score.log_score + x;
  }
  // On independent durations, only a leak could beat the true density.
  CHECK(total < 0);
  CHECK(total > -0.03 * 20'000);
}

TEST_CASE("a learner starts cold on any scale and marks its warm-up") {
  const std::string name = GENERATE(as<std::string>{}, "adaptive", "adaptive-linear");
  CAPTURE(name);
  const double mean = GENERATE(1e-6, 1.0, 3000.0);
  const ModelSpec truth = example_model("log1/burr", mean);
  Forecaster learner = cold(name);
  regret(learner, truth, 299, 1);
  CHECK(learner.starting());
  CHECK(learner.warming_up() == (name == "adaptive-linear"));
  regret(learner, truth, 1, 2);
  CHECK_FALSE(learner.starting());
  CHECK_FALSE(learner.warming_up());
  CHECK(regret(learner, truth, 3000, 3) < 0.06);
}

TEST_CASE("a learner is calibrated on durations that bunch at a few values") {
  const std::string name = GENERATE(as<std::string>{}, "adaptive", "adaptive-linear");
  CAPTURE(name);
  const auto duration = [](std::uint64_t i) {
    const double choice = detail::uniform_draw(1, i);
    const double noise = detail::normal_draw(2, i);
    if (choice < 0.5) return (choice < 0.3 ? 25e-6 : 2e-4) * std::exp(0.05 * noise);
    return choice < 0.65 ? 0.1 * std::exp(0.005 * noise) : 0.3 * std::exp(1.5 * noise);
  };
  Forecaster learner = cold(name);
  Diagnostics diagnostics(10'000);
  for (std::uint64_t i = 0; i < 30'000; ++i) {
    diagnostics.add(learner.observe({duration(i), 1e-6}, {}, detail::uniform_draw(3, i)), 1, {});
  }
  CHECK(diagnostics.snapshot().rolling().uniformity.p > 0.001);
  CHECK(learner.forecast().cdf(0.102) - learner.forecast().cdf(0.098) == within(0.15, 0.04));
}

TEST_CASE(
    "a learner recovers from a change about as fast after ten million spells as after ten "
    "thousand") {
  const std::string name = GENERATE(as<std::string>{}, "adaptive", "adaptive-linear");
  CAPTURE(name);
  const ModelSpec before = example_model("acd/weibull", 10);
  const Sample past = test::simulate(before, 500'000, 1);
  const auto aged = [&](std::size_t spells) {
    Forecaster learner = cold(name);
    for (std::size_t i = 0; i < spells; ++i)
      learner.observe({past.seconds[i % past.seconds.size()], 0});
    ModelSpec spec = example_model(name);
    spec.learnt = learner.learnt();
    return Model(spec);
  };
  const Model young = aged(10'000);
  const Model old = aged(10'000'000);
  ModelSpec regular = example_model("log1/gamma", 3);
  regular["kappa"] = 3;
  for (const ModelSpec& after : {regular, example_model("acd/lognormal", 0.01)}) {
    const auto losses = [&](const Model& model) {
      Forecaster learner(model);
      const double early = regret(learner, after, 5000, 2);
      regret(learner, after, 15'000, 3);
      return std::pair(early, regret(learner, after, 5000, 4));
    };
    const auto [young_early, young_late] = losses(young);
    const auto [old_early, old_late] = losses(old);
    CAPTURE(after.name, young_early, young_late, old_early, old_late);
    CHECK(old_early < 1.5 * young_early);
    CHECK(old_late < 0.05);
  }
}

TEST_CASE("no input makes a learner's weights overflow or stops it learning") {
  const std::string name = GENERATE(as<std::string>{}, "adaptive", "adaptive-linear");
  CAPTURE(name);
  Forecaster learner = cold(name);
  for (std::uint64_t i = 0; i < 300'000; ++i) {
    const double wild = std::exp(690 * (2 * detail::uniform_draw(1, i) - 1));
    const double seconds =
        std::array{1e-9, wild, 1e300, i % 2 == 0 ? 1e-9 : 1e9, 1.0, 1e-300}[i / 50'000];
    const auto mark = static_cast<float>(i % 7 == 0 ? std::nan("") : std::min(wild, 1e38));
    const Score score = learner.observe({seconds, i % 3 == 0 ? 1e-3 : 0},
                                        {i % 5 == 0 ? std::log(wild) : 0, {}, {mark, -mark}});
    if (!std::isfinite(score.log_score + score.pit)) FAIL("spell " << i);
  }
  ModelSpec spec = example_model(name);
  spec.learnt = learner.learnt();
  Forecaster reloaded{Model(spec)};
  regret(reloaded, example_model("acd/weibull", 5), 60'000, 1);
  CHECK(regret(reloaded, example_model("acd/weibull", 5), 5000, 2) < 0.1);
  spec.learnt.pop_back();
  CHECK_THROWS_WITH(Model(spec), has_text("learnt state"));
}
