#include <engine/core/model_file.hpp>

#include "support/catch.hpp"
#include "support/days.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

ModelSet cold_on(const std::vector<std::string>& names, const std::string& model = "adaptive") {
  std::vector<Stream> streams;
  streams.reserve(names.size());
  for (const std::string& name : names) streams.push_back(Stream::parse(name));
  return ModelSet::cold({}, streams, {model});
}

/// Ten minutes of trades of symbols A and B, which start so long after a fixed time.
std::vector<Event> two_symbols(Duration start) {
  const test::Walk walk{.start = test::Walk{}.start + start, .seconds = 600};
  test::Walk other = walk;
  other.symbol = "B";
  other.seed = 2;
  return test::merged(walk.trades(), other.trades());
}

std::vector<Event> trades_of(const std::string& prefix, int symbols, Duration start) {
  std::vector<Event> events;
  for (int i = 0; i < symbols; ++i) {
    events = test::merged(std::move(events), test::Walk{.symbol = prefix + std::to_string(i),
                                                        .start = test::Walk{}.start + start,
                                                        .seconds = 20,
                                                        .seed = 1U + i}
                                                 .trades());
  }
  return events;
}

}  // namespace

TEST_CASE("a snapshot keeps the symbols, streams, models and horizons that a run did not use") {
  const ModelSet all = cold_on({"trade", "volume:200"});
  const EngineOptions options{.horizons = {10s}};
  Engine first(all, {}, options);
  first.push(two_symbols(0s));

  const std::string left_out =
      GENERATE(as<std::string>{}, "symbol", "stream", "model", "horizon", "room");
  CAPTURE(left_out);
  EngineOptions fewer = options;
  if (left_out == "symbol") fewer.selection.symbols = {"A"};
  if (left_out == "horizon") fewer.horizons = {};
  if (left_out == "room") fewer.max_new_symbols = 1;
  EngineSnapshot snapshot = first.snapshot();
  for (const Duration start : {601s, 1202s}) {
    Engine between(left_out == "stream"  ? cold_on({"trade"})
                   : left_out == "model" ? cold_on({"trade", "volume:200"}, "adaptive-linear")
                                         : all,
                   {}, fewer);
    between.restore(snapshot);
    between.push(two_symbols(start));
    snapshot = EngineSnapshot::from_bytes(between.snapshot().to_bytes());
  }

  test::Recorder last(all, options);
  last.engine.restore(snapshot);
  last.engine.push(two_symbols(1803s));
  CHECK(last.forecasts.size() > 3000);
  CHECK(std::ranges::none_of(last.forecasts, &Forecast::warmup));
  CHECK(last.rows.size() > 100);
  CHECK(std::ranges::none_of(last.rows, &HorizonForecast::warmup));
  // No spell spans the events that its stream missed.
  CHECK(std::ranges::max(last.forecasts, {}, &Forecast::duration).duration < 30s);
}

TEST_CASE("symbols that are long dead make room for new ones, and others do not") {
  const EngineOptions options{.max_new_symbols = 5, .horizons = {10s}};
  const bool long_dead = GENERATE(false, true);
  const Duration later = std::chrono::days{long_dead ? 40 : 20};
  test::Recorder run(ModelSet::cold(), options);
  run.engine.push(trades_of("old", 5, 0s));
  const std::vector<Event> events = trades_of("new", 4, later);
  run.engine.push(events);
  CHECK(run.engine.counts().skipped_for(SkipReason::no_model) == (long_dead ? 0 : events.size()));
  CHECK(run.engine.models().streams.size() == 5);

  // Who has a place lasts across a snapshot, and one that expired can come back.
  test::Recorder restored(ModelSet::cold(), options);
  restored.engine.restore(run.engine.snapshot());
  run.rows.clear();
  for (test::Recorder* one : {&run, &restored}) {
    one->engine.reset_counts();
    one->engine.push(
        test::merged(trades_of("new", 4, later + 21s), trades_of("old", 1, later + 21s)));
    CHECK((one->engine.counts().skipped_for(SkipReason::no_model) == 0) == long_dead);
  }
  CHECK(std::ranges::equal(run.rows, restored.rows, test::same_row));
}

TEST_CASE("no flipped bit in a model file's learnt state goes unnoticed") {
  Engine engine(ModelSet::cold(), {}, {.horizons = {10s}});
  engine.push(test::Walk{.seconds = 300}.trades());
  const std::string text = detail::model_file_text(engine.models(), -1);
  const std::size_t from = text.find("\"learnt\"");
  std::size_t refused = 0;
  for (std::uint64_t i = 0; i < 60; ++i) {
    std::string damaged = text;
    const std::uint64_t bits = detail::random_bits(1, i);
    const std::size_t place = from + (bits >> 3) % (text.size() - from);
    if (place > text.find("\"new_symbols\"") && place < text.find("\"horizons\"")) continue;
    damaged[place] = static_cast<char>(damaged[place] ^ (1 << (bits & 7)));
    try {
      // A last digit or a letter's case may change with no change of the value.
      const ModelSet read = detail::parse_model_file("m", damaged);
      CHECK((detail::model_file_text(read, -1) == text));
    } catch (const std::runtime_error&) {
      ++refused;
    }
  }
  CHECK(refused > 40);
}

TEST_CASE("a callback that pushes to its own engine gets an exception") {
  const std::vector<Event> events = test::Walk{.seconds = 600}.trades();
  std::optional<Engine> engine;
  std::size_t refusals = 0;
  const auto push_again = [&](const Forecast& /*forecast*/) {
    try {
      if (engine) engine->push(events);
    } catch (const std::logic_error&) {
      ++refusals;
    }
  };
  engine.emplace(ModelSet::cold(), Callbacks{.on_forecast = push_again}).push(events);
  CHECK(refusals == events.size() - 1);
}
