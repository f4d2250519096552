#include <durcast/engine/engine.hpp>

#include "support/catch.hpp"
#include "support/walk.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// What a price stream's records said, averaged over the clock's second half.
struct HeldVariance {
  HeldVariance(const test::Walk& walk, const std::string& model, VolatilityBasis basis) {
    ModelSet models = ModelSet::cold({}, {Stream::parse("price:5bp")});
    models.new_symbols[0].stream.trade_prices = true;
    // Its mean is far from the truth.
    models.new_symbols[0].fits = {{example_model(model, 100)}};
    const Time half = walk.start + Duration{std::llround(walk.seconds * 0.5e9)};
    double held = 0;
    int spells = 0;
    const auto on_forecast = [&](const Forecast& record) {
      if (record.time > half)
        of_forecasts += held * to_seconds(record.duration) / (walk.seconds / 2);
      // The diagnostics leave out the first 300 spells of a cold model.
      if (++spells > 300 || model != "adaptive") as_written += held * to_seconds(record.duration);
      held = std::pow(record.volatility().value_or(0), 2);
      if (first == 0) first = held;
    };
    const auto on_waiting = [&](const Waiting& record) {
      if (record.time > half)
        of_waits += std::pow(record.volatility().value_or(0), 2) * 0.05 / (walk.seconds / 2);
    };
    Engine engine(
        models,
        {.on_forecast = on_forecast,
         .on_waiting = model == "adaptive" ? std::function<void(const Waiting&)>() : on_waiting},
        {.waiting_every = 50ms, .volatility = basis});
    engine.push(walk.trades());
    engine.visit_diagnostics([this](const SeriesDiagnostics& one) {
      summed = one.forecast_variance;
      on_clock = one.on_clock;
    });
  }

  double first = 0;
  double of_forecasts = 0;
  double of_waits = 0;
  double as_written = 0;
  double summed = 0;
  ClockCheck on_clock;
};

std::vector<Spell> price_spells(std::initializer_list<const char*> prices, EventCounts& counts,
                                bool keep = false) {
  std::vector<Spell> spells;
  Thinner thinner(
      {.streams = {{StreamKind::price, Size::parse("0.5"), false, true}}, .keep_bad_prints = keep},
      [&](Symbol, std::size_t, const Spell& spell) { spells.push_back(spell); });
  Time time = parse_time("2024-01-02T00:00:00Z");
  for (const char* const price : prices) {
    // A dash stands for a hundred trades that bounce by a cent.
    const bool run = price == std::string_view("-");
    for (int i = 0; i < (run ? 100 : 1); ++i) {
      thinner.push(Event::trade({}, time += 1s,
                                Price::parse(!run         ? price
                                             : i % 2 == 0 ? "100.01"
                                                          : "100")));
    }
  }
  counts = thinner.counts();
  return spells;
}

}  // namespace

TEST_CASE("the records' volatility recovers a known variance that the moves' formula misses") {
  const std::string model = GENERATE(as<std::string>{}, "adaptive", "constant/exponential");
  CAPTURE(model);
  const test::Walk walk{
      .seconds = 60'000, .bounce = 3e-4, .bad_print_every = 501, .jump_every = 400, .jump = 1e-3};
  const double truth = walk.variance(180);
  const HeldVariance tied(walk, model, VolatilityBasis::clock);
  const HeldVariance plain(walk, model, VolatilityBasis::moves);
  CHECK(tied.of_forecasts == relative(truth, 0.15));
  if (model != "adaptive") CHECK(tied.of_waits == relative(truth, 0.2));
  CHECK(std::abs(std::log(plain.of_forecasts / truth)) > std::log(3));
  CHECK(tied.first == plain.first);
  CHECK(tied.summed == relative(tied.as_written, 0.01));

  CHECK(tied.on_clock.realised_variance / tied.on_clock.seconds == relative(truth, 0.1));
  CHECK_THAT(tied.on_clock.verdict(), has_text("at the right level"));
  CHECK_THAT(plain.on_clock.verdict(),
             has_text(plain.of_forecasts > truth ? "too high" : "too low"));
}

TEST_CASE("isolated wild prices are counted and kept out of price streams") {
  EventCounts counts;
  CHECK(price_spells({"-", "103", "-", "1", "97", "10000", "-"}, counts).empty());
  CHECK(counts.bad_prints == 4);
  CHECK(counts.used() == 304);
  CHECK(price_spells({"-", "103", "-"}, counts, true).size() == 2);
  CHECK(counts.bad_prints == 0);
}

TEST_CASE("a true jump gets through on its fourth trade, and is no bad print") {
  EventCounts counts;
  const std::vector<Spell> spells =
      price_spells({"-", "107", "107.2", "106.9", "107.1", "107.1"}, counts);
  REQUIRE(spells.size() == 1);
  CHECK(spells[0].seconds == 103);
  CHECK(spells[0].price == 107.1);
  CHECK(counts.bad_prints == 0);
}

TEST_CASE("a wild first or second price makes no move") {
  EventCounts counts;
  CHECK(price_spells({"1000", "-"}, counts).empty());
  CHECK(counts.bad_prints == 1);
  CHECK(price_spells({"100", "1000", "-"}, counts).empty());
  CHECK(counts.bad_prints == 1);
}
