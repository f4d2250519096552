#include <boost/math/distributions/gamma.hpp>

#include <durcast/models/spells_ahead.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;

TEST_CASE("the means of the next spells follow the ACD model's closed form") {
  Forecaster forecaster{Model(test::model_with(
      "acd/weibull", {{"omega", 0.1}, {"alpha", 0.15}, {"beta", 0.75}, {"gamma", 0.8}}))};
  forecaster.observe({20, 0});
  const SpellsAhead ahead(forecaster, 30);
  double expected = 0.1 + 0.15 * 20 + 0.75;
  double sum = 0;
  for (const double mean : ahead.means()) {
    CHECK(mean == relative(expected, 0.01));
    sum += std::exchange(expected, 0.1 + 0.9 * expected);
  }
  CHECK(ahead.mean() == relative(sum, 0.01));
}

TEST_CASE("the sum of exponential spells is gamma, however long the first has lasted") {
  const Forecaster forecaster{Model(test::model_with("constant/exponential", {{"omega", 2}}))};
  const SpellsAhead ahead(forecaster, 7, {.waited = GENERATE(0.0, 5.0)});
  const boost::math::gamma_distribution<> sum(7, 2);
  for (const double level : {0.01, 0.1, 0.5, 0.9, 0.99}) {
    CHECK(ahead.cdf(quantile(sum, level)) == within(level, 0.015));
    CHECK(ahead.quantile(level) == relative(quantile(sum, level), 0.04));
  }
}

TEST_CASE("the sums of the spells that follow have uniform PITs under the true model") {
  const ModelSpec truth = example_model(GENERATE("log1/burr", "scd/weibull", "acd+bursts/burr"));
  CAPTURE(truth.name);
  constexpr std::size_t count = 4;
  constexpr std::size_t trials = 100;
  const Sample sample = test::simulate(truth, count * trials, 3);
  Forecaster forecaster{Model(truth)};
  double central = 0;
  double mean_pit = 0;
  for (std::size_t first = 0; first < sample.seconds.size(); first += count) {
    const SpellsAhead ahead(forecaster, count);
    double sum = 0;
    for (const double seconds : std::span(sample.seconds).subspan(first, count)) {
      forecaster.observe({seconds, 0});
      sum += seconds;
    }
    central += std::abs(ahead.cdf(sum) - 0.5) < 0.25 ? 1.0 / trials : 0;
    mean_pit += ahead.cdf(sum) / trials;
  }
  CHECK(central == within(0.5, 0.2));
  CHECK(mean_pit == within(0.5, 0.12));
}

TEST_CASE("a count of spells out of range is refused") {
  const Forecaster forecaster{Model(example_model("acd/weibull"))};
  CHECK_THROWS_AS(SpellsAhead(forecaster, 0), std::invalid_argument);
  CHECK_THROWS_AS(SpellsAhead(forecaster, SpellsAhead::max_count + 1), std::invalid_argument);
}
