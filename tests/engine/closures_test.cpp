#include "support/catch.hpp"
#include "support/days.hpp"

using namespace durcast;
using namespace std::chrono_literals;
using test::on_weekday;
using test::stock_close;
using test::stock_days;
using test::stock_open;

namespace {

struct Waits {
  explicit Waits(std::span<const Event> events, const Market& market = {}) {
    Thinner thinner({.market = market}, [this](Symbol, std::size_t, const Spell& spell) {
      seconds.push_back(spell.seconds);
    });
    for (const Event& event : events) thinner.push(event);
    closures = thinner.counts().closures;
    found = thinner.found_hours();
  }

  std::vector<double> seconds;
  std::uint64_t closures = 0;
  FoundHours found;
};

std::size_t alarms_near(const std::vector<Alarm>& alarms, Time from, Duration length) {
  return std::ranges::count_if(
      alarms, [&](const Alarm& alarm) { return alarm.time >= from && alarm.time < from + length; });
}

/// The hours of `stock_days`, with a half day on the third and a holiday on the fifth.
std::vector<OpenHours> calendar_with_holidays(int days) {
  std::vector<OpenHours> hours;
  for (int day = 0; day < days; ++day) {
    if (day != 4)
      hours.push_back({on_weekday(day, stock_open), on_weekday(day, day == 2 ? 13h : stock_close)});
  }
  return hours;
}

std::vector<Event> days_with_holidays(int days) {
  std::vector<Event> events = stock_days(days);
  std::erase_if(events, [](const Event& event) {
    return (event.time > on_weekday(2, 13h) && event.time < on_weekday(3, 0h)) ||
           (event.time > on_weekday(4, 0h) && event.time < on_weekday(5, 0h));
  });
  return events;
}

}  // namespace

TEST_CASE("without hours a stock has the spells of its session, from the first night on") {
  const std::vector<Event> events = stock_days(12, {.rate = GENERATE(0.2, 0.003)});
  const Waits found(events);
  CHECK(found.seconds == Waits(events, {"", "09:30-16:00"}).seconds);
  CHECK(found.closures == 11);
  CHECK(Waits(events, {"", "always"}).seconds.size() == events.size() - 1);
}

TEST_CASE("each closure is a gap, and the hours that recur are named") {
  std::vector<Event> events = stock_days(11);
  std::erase_if(events, [](const Event& event) {
    const Duration clock = event.time.time_since_epoch() % 24h;
    return clock > 11h + 30min && clock < 12h + 30min;
  });
  test::Recorder run(ModelSet::cold());
  run.engine.push(events);
  CHECK(run.gaps.size() == 21);
  CHECK(std::ranges::count(run.gaps, GapCause::closed, &Event::cause) == 21);
  CHECK(run.engine.found_hours().daily == "09:30-11:30,12:30-16:00");
  CHECK(run.engine.found_hours().weekly == "Fri 16:00 to Mon 09:30");
  CHECK(run.engine.market_closed(on_weekday(11, 12h)));
  CHECK(!run.engine.market_closed(on_weekday(11, 13h)));
}

TEST_CASE("hours are found by the market's own clock, across a change of the clocks") {
  std::vector<Event> events = stock_days(50, {.rate = 0.05});
  // New York's clocks went forward on 10 March.
  for (Event& event : events) event.time += event.time < on_weekday(45, 0h) ? 5h : 4h;
  CHECK(Waits(events, {"America/New_York"}).found.daily == "09:30-16:00");
  CHECK(Waits(events).found.daily == "13:30-20:00");
}

TEST_CASE("a round-the-clock market keeps its long waits, and loses only an outage") {
  for (const double mean_wait : {600.0, 3600.0, 20'000.0}) {
    const auto events = test::Walk{.seconds = 2000 * mean_wait, .rate = 1 / mean_wait}.trades();
    CHECK(Waits(events).seconds.size() == events.size() - 1);
  }
  // Busy by day, and with a trade every twenty minutes by night.
  std::vector<Event> events = test::merged(
      stock_days(10),
      test::Walk{.start = on_weekday(0, 0h), .seconds = 12 * 86'400, .rate = 1.0 / 1200, .seed = 2}
          .trades());
  CHECK(Waits(events).closures == 0);

  events = test::Walk{.seconds = 20'000}.trades();
  for (const Duration outage : {Duration{29min}, Duration{31min}}) {
    std::vector<Event> interrupted = events;
    for (Event& event : std::span(interrupted).subspan(30'000)) event.time += outage;
    CHECK(Waits(interrupted).closures == (outage > 30min ? 1 : 0));
  }
}

TEST_CASE("a symbol that slows down for good has its waits counted again") {
  const std::vector<Event> events = test::merged(
      test::Walk{.seconds = 60}.trades(),
      test::Walk{.start = test::Walk{}.start + 1h, .seconds = 1e6, .rate = 1.0 / 3600}.trades());
  CHECK(Waits(events).closures <= 4);
}

TEST_CASE("a thin symbol's nights are found once they recur, and its waits by day are kept") {
  const std::vector<Event> events =
      stock_days(60, {.rate = 5.0 / 23'400, .seed = GENERATE(1U, 2U, 3U)});
  const std::vector<double> by_session = Waits(events, {"", "09:30-16:00"}).seconds;
  std::vector<double> found = Waits(events).seconds;
  CHECK(std::erase_if(found, [](double wait) { return wait > 23'400; }) <= 8);
  CHECK(found == by_session);
}

TEST_CASE("a thin symbol among busy ones keeps its waits, however the file is sorted") {
  const std::vector<Event> busy = stock_days(4);
  const std::vector<Event> other = stock_days(4, {.symbol = "B", .rate = 0.1, .seed = 2});
  const std::vector<Event> thin = stock_days(4, {.symbol = "C", .rate = 0.0002, .seed = 3});
  std::vector<Event> events = test::merged(busy, thin);
  CHECK(Waits(events).seconds == Waits(events, {"", "09:30-16:00"}).seconds);
  events = busy;
  events.insert(events.end(), other.begin(), other.end());
  CHECK(Waits(events).seconds == Waits(events, {"", "09:30-16:00"}).seconds);
}

TEST_CASE("a night after only two trades is a closure") {
  std::vector<Event> events = stock_days(2);
  events.erase(events.begin(),
               std::ranges::lower_bound(events, on_weekday(1, 0h), {}, &Event::time) - 2);
  CHECK(Waits(events).closures == 1);
}

TEST_CASE("an early print does not hide the first night") {
  std::vector<Event> events = stock_days(2);
  events.insert(events.begin(), Event::trade(Symbol("A"), on_weekday(0, 4h), events[0].price));
  CHECK(Waits(events).closures == 1);
}

TEST_CASE("closures that recur raise no alarm and have no rows, and each open has a row") {
  test::Recorder run(ModelSet::cold(), {.horizons = {5min}});
  run.engine.push(stock_days(8));
  for (int day = 0; day < 7; ++day) {
    CAPTURE(day);
    const bool known = day >= 2;
    CHECK(alarms_near(run.silences, on_weekday(day, stock_close), 17h) == (known ? 0 : 1));
    const auto by_night =
        run.rows_in(on_weekday(day, stock_close), on_weekday(day + 1, stock_open));
    CHECK(by_night.size() <= (known ? 0 : 7));
    const auto at_open =
        run.rows_in(on_weekday(day + 1, stock_open), on_weekday(day + 1, stock_open + 5min));
    REQUIRE(at_open.size() == 1);
    if (known) CHECK(at_open[0].time == on_weekday(day + 1, stock_open));
  }
  // A morning without trades is still a fault.
  run.engine.advance_to(on_weekday(8, 10h));
  CHECK(alarms_near(run.silences, on_weekday(8, stock_open), 30min) == 1);
}

TEST_CASE("trades in hours that were found closed are used, and have rows") {
  std::vector<Event> events = stock_days(5);
  for (Event& event : events) event.time -= event.time > on_weekday(4, 0h) ? 1h : 0h;
  test::Recorder run(ModelSet::cold(), {.horizons = {5min}});
  run.engine.push(events);
  CHECK(run.forecasts.size() == events.size() - 5);
  CHECK(run.rows_in(on_weekday(4, 8h + 35min), on_weekday(4, stock_open)).size() == 11);
}

TEST_CASE("what is found of the hours depends on neither snapshots nor the calls of advance_to") {
  const std::vector<Event> events = test::merged(
      stock_days(6, {.rate = 0.02}), stock_days(6, {.symbol = "B", .rate = 0.0005, .seed = 2}));
  const EngineOptions options{.horizons = {5min, 2h}};
  test::Recorder whole(ModelSet::cold(), options);
  whole.engine.push(events);

  std::vector<HorizonForecast> rows;
  std::size_t spells = 0;
  std::size_t alarms = 0;
  std::optional<EngineSnapshot> snapshot;
  for (std::size_t from = 0; from < events.size(); from += 97) {
    test::Recorder part(ModelSet::cold(), options);
    if (snapshot) part.engine.restore(*snapshot);
    for (const Event& event :
         std::span(events).subspan(from, std::min<std::size_t>(97, events.size() - from))) {
      for (const Duration before : {Duration{10h}, Duration{1ms}})
        part.engine.advance_to(event.time - before);
      part.engine.push(event);
    }
    snapshot = EngineSnapshot::from_bytes(part.engine.snapshot().to_bytes());
    rows.insert(rows.end(), part.rows.begin(), part.rows.end());
    spells += part.forecasts.size();
    alarms += part.silences.size();
  }
  CHECK(spells == whole.forecasts.size());
  CHECK(alarms == whole.silences.size());
  CHECK(std::ranges::equal(rows, whole.rows, test::same_row));
}

TEST_CASE("with a calendar, a half day and a holiday have neither an alarm nor rows") {
  test::Recorder run(ModelSet::cold({.calendar = calendar_with_holidays(6)}), {.horizons = {5min}});
  run.engine.push(days_with_holidays(6));
  CHECK(alarms_near(run.silences, on_weekday(2, 13h), 20h) == 0);
  CHECK(alarms_near(run.silences, on_weekday(3, stock_close), 89h) == 0);
  CHECK(run.rows_in(on_weekday(2, 13h), on_weekday(3, stock_open)).empty());
  CHECK(run.rows_in(on_weekday(3, stock_close), on_weekday(5, stock_open)).empty());
  CHECK(run.rows_in(on_weekday(5, stock_open), on_weekday(5, stock_open + 1s)).size() == 1);
  CHECK(run.gaps.empty());
}

TEST_CASE("without a calendar, a half day and a holiday raise the alarm, but the rows stop") {
  test::Recorder run(ModelSet::cold({"", "09:30-16:00"}), {.horizons = {5min}});
  run.engine.push(days_with_holidays(6));
  CHECK(alarms_near(run.silences, on_weekday(2, 13h), 10min) == 1);
  CHECK(alarms_near(run.silences, on_weekday(4, stock_open), 15min) == 1);
  CHECK(run.rows_in(on_weekday(2, 13h + 31min), on_weekday(3, stock_open)).empty());
  CHECK(run.rows_in(on_weekday(4, stock_open + 6min), on_weekday(5, stock_open)).empty());
  CHECK(run.rows_in(on_weekday(5, stock_open), on_weekday(5, stock_open + 1s)).size() == 1);
}

TEST_CASE("past a calendar's last day, closures are found from the ticks") {
  const std::vector<Event> events = stock_days(5);
  test::Recorder run(ModelSet::cold({.calendar = calendar_with_holidays(2)}));
  run.engine.push(events);
  CHECK(run.forecasts.size() == events.size() - 5);
  CHECK(run.engine.counts().beyond_calendar ==
        static_cast<std::uint64_t>(
            events.end() - std::ranges::lower_bound(events, on_weekday(2, 0h), {}, &Event::time)));
}

TEST_CASE("the morning after a day that petered out starts at the pace of earlier opens") {
  const std::string model =
      GENERATE(as<std::string>{}, "adaptive", "acd/exponential", "log1/weibull");
  std::vector<Event> events = stock_days(3, {.rate = 0.3});
  const std::size_t one_in = GENERATE(50, 500);
  std::size_t late = 0;
  std::erase_if(events, [&](const Event& event) {
    return event.time > on_weekday(1, 13h) && event.time < on_weekday(2, 0h) &&
           ++late % one_in != 0;
  });
  ModelSet models = ModelSet::cold({"", "09:30-16:00"});
  models.new_symbols[0].fits = {{example_model(model, 1 / 0.3)}};
  test::Recorder run(models);
  run.engine.push(events);
  const auto morning =
      std::ranges::lower_bound(run.forecasts, on_weekday(2, 0h), {}, &Forecast::time);
  CAPTURE(model);
  for (const Forecast& forecast : std::span(morning, 5))
    CHECK(std::abs(std::log(forecast.next.quantile(0.5) * 0.3 / std::log(2))) < std::log(3));
}
