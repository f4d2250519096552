// The trained start of `adaptive`. The streams here come from the library's own simulators, which
// its training never saw.

#include "adaptive/first_waits.hpp"
#include "support/catch.hpp"
#include "support/instructions.hpp"
#include "support/learners.hpp"

using namespace durcast;

namespace {

Model adaptive_model(bool trained_start) {
  ModelSpec spec = example_model("adaptive");
  spec.cold_start = trained_start ? ColdStart::trained : ColdStart::untrained;
  return Model(spec);
}

/// How many of these waits, taken round and round, a cold model sees before its warm-up ends.
std::size_t warm_up_on(const std::vector<double>& waits) {
  Forecaster learner(adaptive_model(true));
  std::size_t spells = 0;
  for (; learner.warming_up(); ++spells) learner.observe({waits[spells % waits.size()], 1e-6});
  return spells;
}

}  // namespace

TEST_CASE("a stream's first forecasts are close to the true model's, on any scale and clock") {
  const auto [name, mean, tick] =
      GENERATE(table<std::string, double, double>({{"constant/exponential", 5e-6, 1e-9},
                                                   {"acd/weibull", 0.01, 0},
                                                   {"log1/gengamma", 3, 1},
                                                   {"acd/burr", 60, 1e-3},
                                                   {"log1/lognormal", 3600, 1}}));
  CAPTURE(name, mean);
  const ModelSpec truth = example_model(name, mean);
  const Model true_model(truth);
  const Model trained = adaptive_model(true);
  const Model untrained = adaptive_model(false);
  test::with_each_instruction_set([&, mean = mean, tick = tick] {
    double spells = 0;
    double regret = 0;
    double covered = 0;
    double log_mean_error = 0;
    double gain = 0;
    for (std::uint64_t seed = 1; seed <= 100; ++seed) {
      Forecaster oracle(true_model);
      Forecaster learner(trained);
      Forecaster rival(untrained);
      std::uint64_t count = 0;
      for (const double seconds : test::simulate(truth, 40, seed, tick).seconds) {
        const bool usable = !learner.warming_up();
        const double ratio =
            learner.forecast().mean().value_or(NAN) / oracle.forecast().mean().value_or(NAN);
        const Wait wait(seconds, tick);
        const Score score = learner.observe(wait, {}, detail::uniform_draw(seed, count++));
        const double best = oracle.observe(wait).log_score;
        gain += score.log_score - rival.observe(wait).log_score;
        if (!usable) continue;
        ++spells;
        regret += best - score.log_score;
        covered += std::abs(score.pit - 0.5) < 0.45 ? 1 : 0;
        log_mean_error += std::abs(std::log(ratio));
      }
    }
    // An untrained start expects nearly exponential waits of a second or so, which suits one of
    // these streams by luck.
    CHECK(gain / spells > (mean == 3 ? -0.05 : 0));
    CHECK(regret / spells < 0.2);
    CHECK(covered / spells == within(0.9, 0.04));
    CHECK(log_mean_error / spells < std::log(2));
  });
}

TEST_CASE("the warm-up lasts until a stream has shown its pace") {
  CHECK(warm_up_on({20}) == 3);
  CHECK(warm_up_on({1e-4, 1e-4, 1e-4, 1e-4, 1e-4, 20}) == 6);
  CHECK(warm_up_on({1e-4}) == 15);
}

TEST_CASE("the trained start changes nothing after the first 300 spells") {
  Forecaster trained(adaptive_model(true));
  Forecaster untrained(adaptive_model(false));
  std::size_t spells = 0;
  for (const double seconds : test::simulate(example_model("acd/weibull"), 600, 1, 1e-3).seconds) {
    CAPTURE(spells);
    REQUIRE(trained.starting() == (spells < 300));
    REQUIRE(untrained.warming_up() == (spells < 300));
    const Wait wait(seconds, 1e-3);
    const bool same = trained.observe(wait).log_score == untrained.observe(wait).log_score;
    REQUIRE(same == (spells++ >= 300));
  }
  CHECK(trained.learnt() == untrained.learnt());
}

TEST_CASE("the starter's anchors are quantiles of the latest waits, ties and all") {
  detail::FirstWaits waits;
  std::vector<float> logs;
  while (logs.size() < detail::FirstWaits::capacity) {
    logs.push_back(static_cast<float>(std::round(8 * detail::normal_draw(1, logs.size())) / 4));
    waits.add(logs.back());
    std::vector<float> window(logs.end() - std::min<std::ptrdiff_t>(std::ssize(logs), 96),
                              logs.end());
    std::ranges::sort(window);
    const detail::StarterInputs inputs = waits.inputs(-30);
    for (std::size_t k = 0; k < 12; ++k)
      REQUIRE(inputs.anchors[k] == window[((2 * k + 1) * window.size() - 1) / 24]);
  }
}

TEST_CASE("no waits give the starter a forecast that is not a distribution") {
  const double tick = GENERATE(0.0, 1e-9, 1.0);
  const std::uint64_t kind = GENERATE(0, 1, 2, 3, 4);
  Forecaster learner(adaptive_model(true));
  for (std::uint64_t i = 0; i < 300; ++i) {
    CAPTURE(tick, kind, i);
    const Distribution next = learner.forecast();
    REQUIRE(std::isfinite(std::log(next.mean().value_or(NAN))));
    for (const double level : {0.001, 0.5, 0.999})
      REQUIRE(next.cdf(next.quantile(level)) == within(level, 1e-4));
    const double wild = std::exp(690 * (2 * detail::uniform_draw(1, i) - 1));
    const double seconds = std::array{1.0, wild, 1e300, 1e-300, i % 7 == 0 ? 1e9 : 1e-9}[kind];
    const Score score = learner.observe({seconds, tick});
    REQUIRE(std::isfinite(score.log_score + score.pit));
  }
}

TEST_CASE("a young model's state says whether it has a starter, and a damaged one is refused") {
  const std::size_t spells = GENERATE(0, 40, 150);
  const bool trained_start = GENERATE(false, true);
  Forecaster original(adaptive_model(trained_start));
  for (const double seconds : test::simulate(example_model("acd/weibull"), spells, 1).seconds)
    original.observe({seconds, 0});
  ModelSpec spec = example_model("adaptive");
  spec.learnt = original.learnt();
  Forecaster loaded{Model(spec)};
  for (const double seconds : test::simulate(example_model("acd/weibull"), 320, 2).seconds) {
    REQUIRE(loaded.warming_up() == original.warming_up());
    REQUIRE(loaded.observe({seconds, 0}).log_score == original.observe({seconds, 0}).log_score);
  }
  if (!trained_start) return;
  SECTION("a number too many") { spec.learnt.push_back(0); }
  SECTION("a log that is too large") { spec.learnt.back() = 1e300; }
  SECTION("not a number") { spec.learnt.back() = NAN; }
  CHECK_THROWS_WITH(Model(spec), has_text("learnt state is damaged"));
}
