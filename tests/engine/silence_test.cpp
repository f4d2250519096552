#include "support/catch.hpp"
#include "support/days.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

struct SilenceRun {
  explicit SilenceRun(const Market& market = {}, const EngineOptions& options = {})
      : engine(ModelSet::cold(market),
               {.on_alarm =
                    [this](const Alarm& alarm) {
                      if (alarm.cause == AlarmCause::silence) alarms.push_back(alarm);
                    }},
               options) {}

  std::vector<Alarm> alarms;
  Engine engine;
};

/// Two minutes of three symbols' Poisson trades at 50 a second, less those in B's or in everyone's
/// hole.
std::vector<Event> with_hole(Time from, Time to, bool only_b) {
  std::vector<Event> events;
  std::uint64_t seed = 0;
  for (const char* symbol : {"A", "B", "C"})
    std::ranges::copy(
        test::Walk{.symbol = symbol, .seconds = 120, .rate = 50, .seed = ++seed}.trades(),
        back_inserter(events));
  std::ranges::stable_sort(events, {}, &Event::time);
  std::erase_if(events, [&](const Event& event) {
    return event.time > from && event.time < to && (!only_b || event.symbol == Symbol("B"));
  });
  return events;
}

}  // namespace

TEST_CASE("a hole is one alarm, of its symbol or of the whole feed, soon after the floor") {
  const bool only_b = GENERATE(true, false);
  const Duration floor = GENERATE(Duration{1s}, Duration{5s});
  const Time from = test::Walk{}.start + 60s;
  SilenceRun run({}, {.silence_floor = floor});
  run.engine.push(with_hole(from, from + 30s, only_b));
  REQUIRE(run.alarms.size() == 2);
  CHECK(run.alarms[0].whole_feed != only_b);
  CHECK(run.alarms[0].series.symbol.name() == (only_b ? "B" : ""));
  CHECK(to_seconds(run.alarms[0].time - from) == within(to_seconds(floor), 0.2));
  CHECK(!run.alarms[1].raised);
  CHECK(to_seconds(run.alarms[1].time - from) == within(30, 0.2));
}

TEST_CASE("an outage of the whole feed is not learnt as a wait") {
  const bool alone = GENERATE(false, true);
  const Time start = test::Walk{}.start;
  std::vector<Event> events;
  std::uint64_t seed = 0;
  for (const char* symbol : {"A", "B", "C"})
    events = test::merged(
        std::move(events),
        test::Walk{.symbol = symbol, .seconds = 900, .rate = 10, .seed = ++seed}.trades());
  const Time stop = start + 10min;
  std::erase_if(events, [&](const Event& event) {
    return (event.time > start + 3min && event.time < start + 8min) ||
           (event.symbol == Symbol("B") ? event.time > stop : alone);
  });
  SilenceRun run;
  run.engine.push(events);
  run.engine.advance_to(start + 14min);
  REQUIRE(run.alarms.size() >= 3);
  CHECK(run.alarms.back().raised);
  CHECK(to_seconds(run.alarms.back().time - stop) == within(2.5, 2.5));
}

TEST_CASE("silence alarms on a sound feed come no more often than was asked") {
  const double spells = GENERATE(100.0, 3000.0);
  const std::string model =
      GENERATE(as<std::string>{}, "constant/exponential", "log1/gengamma", "acd/burr");
  const ModelSet truth = test::model_set({"A"}, {"trade"}, {model});
  SilenceRun run(truth.market, {.false_alarm_spells = spells, .silence_floor = 0s});
  run.engine.push(test::ticks_of(truth, 30'000));
  INFO(model << ' ' << spells);
  CHECK(static_cast<double>(std::ranges::count_if(run.alarms, &Alarm::raised)) <=
        30'000 / spells + 10);
}

TEST_CASE("nights and weekends are no silence, but a morning without trades is") {
  SilenceRun run({"", "10:00-10:10"});
  const auto trade_on = [&](const std::string& day) {
    run.engine.push(test::Walk{.start = parse_time(day + "T10:00:00Z"), .seconds = 600}.trades());
  };
  for (const char* day : {"2024-01-04", "2024-01-05", "2024-01-08"}) trade_on(day);
  run.engine.advance_to(parse_time("2024-01-09T10:04:00Z"));
  CHECK(run.alarms.empty());
  run.engine.advance_to(parse_time("2024-01-09T10:06:00Z"));
  CHECK(run.alarms.size() == 1);
}

TEST_CASE("silence alarms are the same across a snapshot") {
  const Time from = test::Walk{}.start + 60s;
  const std::vector<Event> events = with_hole(from, from + 30s, true);
  SilenceRun whole;
  whole.engine.push(events);
  const auto cut = static_cast<std::size_t>(
      std::ranges::lower_bound(events, from + GENERATE(500ms, 9000ms), {}, &Event::time) -
      events.begin());
  SilenceRun before;
  before.engine.push(std::span(events).first(cut));
  SilenceRun after;
  after.alarms = before.alarms;
  after.engine.restore(before.engine.snapshot());
  after.engine.push(std::span(events).subspan(cut));
  CHECK(std::ranges::equal(whole.alarms, after.alarms, {}, &Alarm::time, &Alarm::time));
}
