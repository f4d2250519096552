#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

std::vector<std::string> records(const ModelSet& models, std::span<const Event> events,
                                 const EngineOptions& options = {}) {
  std::vector<std::string> lines;
  const auto write = [&](const Forecast& f) {
    lines.push_back(fmt::format("{} {} {} {} {} {} {} {}", f.series.symbol.name(), f.series.stream,
                                f.series.model, to_string(f.time), f.pit, f.log_score,
                                f.next.quantile(0.5), f.volatility().value_or(0)));
  };
  Engine(models, {write}, options).push(events);
  return lines;
}

std::vector<SeriesDiagnostics> diagnostics_of(const ModelSet& models, std::span<const Event> events,
                                              const EngineOptions& options = {}) {
  std::vector<SeriesDiagnostics> all;
  Engine engine(models,
                {.on_diagnostics = [&](const SeriesDiagnostics& one) { all.push_back(one); }},
                options);
  engine.push(events);
  engine.finish();
  return all;
}

ModelSet two_symbols() {
  return test::model_set({"A", "B"}, {"trade", "price:0.02", "both-volume:300"},
                         {"log1/gengamma", "scd/weibull"});
}

}  // namespace

TEST_CASE("a forecast never depends on later events") {
  const ModelSet models = two_symbols();
  const std::vector<Event> events = test::ticks_of(models, 3000);
  const std::vector<std::string> whole = records(models, events);
  for (const std::size_t cut : {100, 1001, 7777}) {
    const std::vector<std::string> part = records(models, std::span(events).first(cut));
    REQUIRE(part.size() > cut / 2);
    CHECK(std::equal(part.begin(), part.end(), whole.begin()));
  }
}

TEST_CASE("a symbol's forecasts depend on the seed and not on other symbols") {
  const ModelSet models = two_symbols();
  std::vector<Event> events = test::ticks_of(models, 500);
  std::vector<std::string> among_others = records(models, events);
  std::erase_if(among_others, [](const std::string& line) { return line.starts_with("A"); });
  std::erase_if(events, [](const Event& event) { return event.symbol.name() == "A"; });
  CHECK(records(models, events) == among_others);
  CHECK(records(models, events, {.seed = 2}) != among_others);
}

TEST_CASE("simulated ticks are calibrated through every stream with sessions and seasonality") {
  const std::string stream = GENERATE("trade", "price:0.05", "price:3bp", "volume:500",
                                      "buy-volume:500", "sell-volume:500", "both-volume:500");
  const ModelSet models = test::model_set({"A"}, {stream}, {"bc/burr"});
  const auto all =
      diagnostics_of(models, test::ticks_of(models, 20'000), {.diagnostics_every = 8000});
  CAPTURE(stream);
  REQUIRE(all.size() == 3);
  CHECK(all[0].spells == 8000);
  CHECK((all[2].final && all[2].spells == 20'000));
  CHECK(all[2].snapshot.rolling().n == 1000);
  CHECK_THAT(verdict(all[2].snapshot.cumulative()), has_text("Calibrated"));
  if (stream.starts_with("price"))
    CHECK(all[2].forecast_variance == relative(all[2].realised_variance, 0.05));
}

TEST_CASE("volatility is the typical relative move over the root of the mean wait") {
  const ModelSet models{.streams = {{.stream = Stream::parse("price:0.1"),
                                     .rms_move = 0.25,
                                     .fits = {{example_model("constant/exponential", 16)}}}}};
  std::vector<Forecast> forecasts;
  Engine engine(models, {[&](const Forecast& forecast) { forecasts.push_back(forecast); }});
  engine.push(Event::quote({}, Time{1s}, Price::parse("48"), Price::parse("50")));
  engine.push(Event::quote({}, Time{9s}, Price::parse("49"), Price::parse("51")));
  REQUIRE(forecasts.size() == 1);
  CHECK(forecasts[0].duration == 8s);
  CHECK(forecasts[0].pit == within(1 - std::exp(-0.5), 1e-10));
  CHECK(forecasts[0].log_score == within(-0.5 - std::log(16), 1e-10));
  CHECK(forecasts[0].volatility().value_or(0) == relative(0.25 / 50 / 4, 1e-12));
  CHECK(forecasts[0].volatility_after(30).value_or(0) == relative(0.25 / 50 / 4, 1e-8));
}

TEST_CASE("a daily restart forgets the day before") {
  ModelSet models = test::model_set({"A"}, {"trade"}, {"acd/weibull"});
  models.streams[0].resolution = {};
  const std::vector<Event> events = test::ticks_of(models, 4000);
  const EngineOptions second_day{.selection = {.from = "2024-03-09"}};
  const auto agree = [&] {
    const auto fresh = records(models, events, second_day);
    const auto carried = records(models, events);
    return fresh.front() == carried.at(carried.size() - fresh.size());
  };
  CHECK_FALSE(agree());
  models.streams[0].daily_restart = true;
  CHECK(agree());
}

TEST_CASE("symbols without a model are skipped and named") {
  Engine engine(test::model_set({"A"}, {"trade"}, {"acd/weibull"}), {});
  engine.push(test::ticks_of(two_symbols(), 10));
  CHECK(engine.unknown_symbols() == std::vector{Symbol("B")});
  CHECK(engine.counts().skipped_for(SkipReason::no_model) == 22);
  CHECK(engine.counts().spells == 10);
}
