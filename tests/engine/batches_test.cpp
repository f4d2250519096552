#include <map>
#include <random>

#include <fmt/format.h>

#include <engine/service/record_format.hpp>

#include "support/catch.hpp"
#include "support/instructions.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// Every record of a run, with all its digits, and then the engine's state.
struct Transcript {
  std::vector<std::string> records;
  std::string state;
};

/// With `threads` the records are left to come when they will, as in a replay.
Transcript transcript_of(const ModelSet& models, EngineOptions options,
                         std::span<const Event> events, std::size_t batch, std::size_t threads) {
  Transcript result;
  const auto other = [&](const auto& record) {
    result.records.push_back(detail::json_line(&record, {}));
  };
  const auto on_forecast = [&](const Forecast& one) {
    result.records.push_back(
        fmt::format(R"({{"type":"forecast" {} {} {} {} {} {} {} {})", one.series.index,
                    to_string(one.time), one.pit, one.log_score, one.next.mean().value_or(0),
                    one.next.log_pdf(2), one.volatility().value_or(0), one.warmup));
  };
  options.threads = threads;
  Engine engine(models, {on_forecast, other, other, other, other, other}, options);
  for (std::span<const Event> rest = events; !rest.empty();
       rest = rest.subspan(std::min(batch, rest.size()))) {
    const auto some = rest.first(std::min(batch, rest.size()));
    threads > 0 ? engine.submit(some) : engine.push(some);
  }
  engine.finish();
  result.state = engine.snapshot().to_bytes();
  return result;
}

void require_same(const Transcript& found, const Transcript& expected) {
  const auto [one, other] = std::ranges::mismatch(found.records, expected.records);
  if (one != found.records.end() && other != expected.records.end()) REQUIRE(*one == *other);
  REQUIRE(found.records.size() == expected.records.size());
  CHECK((found.state == expected.state));
}

struct BatchedRun {
  BatchedRun() {
    for (StreamModels& entry : models.streams) entry.daily_restart = entry.symbol == "B";
    // The last symbol stops early, and a gap interrupts the first.
    std::erase_if(events, [last = events[events.size() / 2].time](const Event& event) {
      return event.symbol.name() == "C" && event.time > last;
    });
    events[1000] = Event::gap(Symbol("A"), events[1000].time, GapCause::halt);
  }

  [[nodiscard]] Transcript transcript(std::size_t batch, std::size_t threads) const {
    return transcript_of(models,
                         {.window = 50,
                          .diagnostics_every = 211,
                          .false_alarm_spells = 200,
                          .waiting_every = 90s,
                          .horizons = {10min}},
                         events, batch, threads);
  }

  ModelSet models = test::model_set({"A", "B", "C"}, {"trade", "price:0.02"},
                                    {"log1/gengamma", "acd:2,1/weibull", "log2+static/burr",
                                     "scd/gamma", "adaptive", "acd+bursts/burr"});
  std::vector<Event> events = test::ticks_of(models, 2600);
};

}  // namespace

TEST_CASE("the records and the state are the same for any batch size and count of threads") {
  const BatchedRun run;
  const Transcript one_by_one = run.transcript(1, 0);
  std::map<std::string, int> kinds;
  for (const std::string& record : one_by_one.records)
    ++kinds[record.substr(9, 3) + (record.find("silence") == std::string::npos ? "" : ", silence")];
  for (const char* kind : {"for", "dia", "gap", "ala", "ala, silence", "wai", "hor"})
    CHECK(kinds[kind] > 0);
  for (const auto& [batch, threads] :
       {std::pair{7, 0}, {100'000, 0}, {1, 1}, {500, 2}, {100'000, 5}}) {
    CAPTURE(batch, threads);
    require_same(run.transcript(batch, threads), one_by_one);
  }
}

TEST_CASE("each set of instructions cuts the same spells, and gives nearly the same PITs") {
  const ModelSet models =
      test::model_set({"A"}, {"trade", "price:0.02", "volume:900"}, {"log1/gengamma"});
  const std::vector<Event> events = test::ticks_of(models, 2000);
  std::vector<Forecast> best;
  test::with_each_instruction_set([&] {
    std::vector<Forecast> found;
    Engine(models, {.on_forecast = [&found](const Forecast& one) { found.push_back(one); }})
        .push(events);
    if (best.empty()) best = found;
    REQUIRE(found.size() > 2000);
    CHECK(std::ranges::equal(found, best, [](const Forecast& one, const Forecast& other) {
      return one.series.index == other.series.index && one.time == other.time &&
             std::abs(one.pit - other.pit) < 1e-9;
    }));
  });
}

TEST_CASE("an untidy market gives the same records and state however it is pushed") {
  std::minstd_rand random(1);
  std::vector<Event> events;
  Time time = parse_time("2024-03-04T09:00:00Z");
  for (int i = 0; i < 40'000; ++i) {
    time += i % 9000 == 8999 ? 15h : std::chrono::milliseconds{random() % 300};
    // A few symbols are busy, which of them changes, and some lag the others' clock.
    const auto number = random() % 3 == 0 ? random() % 40 : 4 * (random() % 2) + i / 20'000;
    if (number == 4 && i > 3000 && i < 7000) continue;
    const Symbol symbol(fmt::format("M{}", number));
    const Time stamp = time - (number % 7 == 0 ? 40s : 0s) + (i == 12'345 ? 48h : 0h);
    const Price price{(10'000 + static_cast<std::int64_t>(random() % 4)) * 10'000'000};
    events.push_back(random() % 4 == 0
                         ? Event::quote(symbol, stamp, price, {price.billionths + 10'000'000})
                     : random() % 900 == 0 ? Event::gap(symbol, stamp, GapCause::halt)
                                           : Event::trade(symbol, stamp, price, Size::units(100)));
  }
  ModelSet models = test::model_set({""}, {"trade", "price:0.02"}, {"acd/weibull"});
  models.new_symbols = std::exchange(models.streams, {});
  models.market.session.clear();
  const EngineOptions options{
      .window = 20, .diagnostics_every = 500, .waiting_every = 10min, .horizons = {30min}};
  for (const EngineOptions& chosen :
       {options, EngineOptions{.window = 20, .diagnostics_every = 500}}) {
    const Transcript one_by_one = transcript_of(models, chosen, events, 1, 0);
    CHECK(std::ranges::any_of(one_by_one.records, [](const std::string& record) {
      return record.find("have stopped") != std::string::npos;
    }));
    require_same(transcript_of(models, chosen, events, 100'000, 0), one_by_one);
    require_same(transcript_of(models, chosen, events, 3000, 4), one_by_one);
  }
}

TEST_CASE("a block of spells is scored as a Forecaster scores each") {
  const double resolution = GENERATE(0.0, 0.001, 1.0);
  for (const std::string& law : distribution_names()) {
    const Model model(example_model("log1/" + law, 3));
    Forecaster alone(model);
    Forecaster together(model);
    Simulator simulator(model.spec(), 1, resolution);
    detail::SpellBlock block{.count = detail::SpellBlock::capacity};
    detail::BlockScores scores;
    block.resolutions.fill(resolution);
    block.draws.fill(0.3);
    for (double& seconds : block.seconds) seconds = simulator.next();
    block.seconds[5] *= 200;
    block.prepare_waits();
    detail::Blocks::run(together, block, scores);
    for (std::size_t i = 0; i < block.count; ++i) {
      const Score score = alone.observe({block.seconds[i], resolution}, {}, 0.3);
      CAPTURE(law, resolution, i);
      CHECK(scores.pits[i] == within(score.pit, 1e-12));
      CHECK(scores.log_scores[i] == relative(score.log_score, 1e-9).margin(2e-9));
      CHECK(scores.means[i] == relative(alone.forecast().mean().value_or(0), 1e-13));
    }
  }
}

TEST_CASE("a callback may look at the engine, and one that throws leaves it usable") {
  const ModelSet models = test::model_set({"A"}, {"trade"}, {"log1/gengamma"});
  const std::vector<Event> events = test::ticks_of(models, 3000);
  std::uint64_t seen = 0;
  std::optional<Engine> engine;
  engine.emplace(models, Callbacks{.on_forecast = [&](const Forecast& forecast) {
                   if (++seen == 10) throw std::domain_error("from the callback");
                   const SymbolForecasts view =
                       engine->view(forecast.series.symbol, forecast.time, forecast.time);
                   if (view.series.at(0).diagnostics.spells < seen) FAIL(seen);
                 }});
  const std::size_t half = events.size() / 2;
  CHECK_THROWS_AS(engine->push(std::span(events).first(half)), std::domain_error);
  CHECK(seen == 10);
  engine->push(std::span(events).subspan(half));
  CHECK(seen > 1400);
}

TEST_CASE("reading a const engine after `submit` calls no callback, and loses no record") {
  const ModelSet models = test::model_set({"A", "B"}, {"trade", "price:0.02"}, {"adaptive"});
  const std::vector<Event> events = test::ticks_of(models, 1500);
  const EngineOptions options{.horizons = {1min}, .threads = GENERATE(0U, 2U)};
  const auto pits_into = [](std::vector<double>& pits) {
    return Callbacks{.on_forecast = [&pits](const Forecast& one) { pits.push_back(one.pit); }};
  };
  std::vector<double> expected;
  std::vector<double> found;
  Engine pushed(models, pits_into(expected), options);
  Engine submitted(models, pits_into(found), options);
  for (std::span<const Event> rest = events; rest.size() >= 100; rest = rest.subspan(100)) {
    pushed.push(rest.first(100));
    submitted.submit(rest.first(100));
    const std::size_t delivered = found.size();
    CHECK(submitted.next_due() == pushed.next_due());
    CHECK(submitted.clock_check(Symbol("A")).seconds == pushed.clock_check(Symbol("A")).seconds);
    CHECK((submitted.models().streams[0].fits[0].spec.learnt ==
           pushed.models().streams[0].fits[0].spec.learnt));
    REQUIRE(found.size() == delivered);
  }
  // The batches that wait for their delivery do not pile up.
  CHECK(found.size() > expected.size() / 2);
  submitted.flush();
  CHECK(expected.size() > 2000);
  CHECK((found == expected));
}
