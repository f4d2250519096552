#include <algorithm>
#include <numeric>

#include <durcast/engine/engine.hpp>

#include "support/catch.hpp"
#include "support/days.hpp"

using namespace durcast;
using namespace std::chrono_literals;
using test::same_row;

namespace {

using Rows = std::vector<HorizonForecast>;

Rows rows_of(std::span<const Event> events, const EngineOptions& options = {.horizons = {60s}},
             const Market& market = {}) {
  Rows rows;
  Engine engine({market}, {.on_horizon = [&](const HorizonForecast& row) { rows.push_back(row); }},
                options);
  engine.push(events);
  engine.finish();
  return rows;
}

/// Over the rows' second half.
double later_mean(const Rows& rows, const std::function<double(const HorizonForecast&)>& value) {
  const auto half = std::span(rows).last(rows.size() / 2);
  return std::transform_reduce(half.begin(), half.end(), 0.0, std::plus{}, value) /
         static_cast<double>(half.size());
}

double variance_of(const HorizonForecast& row) { return std::pow(row.volatility.value_or(0), 2); }

std::vector<Event> one_after_another(const test::Walk& first, const test::Walk& second) {
  std::vector<Event> events = first.trades();
  std::ranges::copy(second.trades(), back_inserter(events));
  return events;
}

}  // namespace

TEST_CASE("horizon forecasts recover a known variance through bounce, bad prints and jumps") {
  // A whole horizon's return is one observation, so its variance takes days to learn.
  const test::Walk walk =
      GENERATE(test::Walk{}, test::Walk{.seconds = 1e6, .rate = 0.3, .bounce = 8e-4},
               test::Walk{.seconds = 1e6, .rate = 0.3, .bounce = 3e-4, .bad_print_every = 501},
               test::Walk{.seconds = 1e6,
                          .rate = 0.3,
                          .bounce = 3e-4,
                          .bad_print_every = 501,
                          .jump_every = 30,
                          .jump = 1e-3},
               test::Walk{.seconds = 1e6, .rate = 0.02, .price = 0.01});
  const std::chrono::seconds horizon = GENERATE(60s, 300s);
  CAPTURE(walk.bounce, walk.bad_print_every, walk.jump, walk.rate, horizon.count());
  const Rows rows = rows_of(walk.trades(), {.horizons = {horizon}});
  const double seconds = to_seconds(horizon);
  CHECK(later_mean(rows, variance_of) == relative(walk.variance(seconds), 0.1));
  CHECK(later_mean(rows, [](const auto& row) { return row.trades.value_or(0); }) ==
        relative(walk.rate * seconds, 0.05));
  CHECK(later_mean(rows, [](const auto& row) { return row.volume.value_or(0); }) ==
        relative(100 * walk.rate * seconds, 0.05));
}

TEST_CASE("bad prints that are kept swamp the variance") {
  const test::Walk walk{.bad_print_every = 501};
  // A minute's return may start or end on one. That is 17 times the price's own variance.
  const double of_prints = 2 * 0.05 * 0.05 / 501 / 60;
  CHECK(later_mean(rows_of(walk.trades(), {.horizons = {60s}, .keep_bad_prints = true}),
                   variance_of) == relative(of_prints, 0.5));
}

TEST_CASE("horizon forecasts follow a change of variance") {
  const test::Walk calm{.seconds = 20'000};
  std::vector<Event> events = calm.trades();
  const test::Walk wild{.start = events.back().time + 1s,
                        .seconds = 900,
                        .price = static_cast<double>(events.back().price.billionths) / 1e9,
                        .volatility = 4e-4,
                        .seed = 2};
  CHECK(rows_of(one_after_another(calm, wild)).back().volatility.value_or(0) ==
        relative(4e-4, 0.3));
}

TEST_CASE("the realised totals are those of a brute-force clock") {
  const std::vector<Event> events = test::Walk{.seconds = 3000, .rate = 0.3}.trades();
  const Rows rows = rows_of(events);
  const auto log_price_at = [&](Time time) {
    return std::log(static_cast<double>(
        std::prev(std::ranges::upper_bound(events, time, {}, &Event::time))->price.billionths));
  };
  const HorizonForecast& from = rows.at(1);
  const HorizonForecast& to = rows.back();
  double variance = 0;
  for (Time time = from.time + 1s; time <= to.time; time += 1s)
    variance += std::pow(log_price_at(time) - log_price_at(time - 6s), 2) / 6;
  CHECK(to.realised.variance - from.realised.variance == relative(variance, 1e-6));
  CHECK(to.realised.seconds - from.realised.seconds == to_seconds(to.time - from.time));
  CHECK(to.realised.trades - from.realised.trades ==
        static_cast<double>(std::ranges::count_if(events, [&](const Event& event) {
          return event.time > from.time && event.time <= to.time;
        })));
}

TEST_CASE("cutting the input off after any time changes no earlier row") {
  std::vector<Event> events = one_after_another(
      {.seconds = 5000, .rate = 0.5, .bad_print_every = 97, .jump_every = 400, .jump = 0.02},
      {.symbol = "B", .seconds = 5000, .rate = 0.01, .seed = 2});
  std::ranges::stable_sort(events, {}, &Event::time);
  const EngineOptions options{.horizons = {10s, 300s}, .horizon_every = 7s};
  const Rows whole = rows_of(events, options);
  for (std::size_t kept = 1; kept < events.size(); kept += 37) {
    const Rows part = rows_of(std::span(events).first(kept), options);
    const auto due =
        std::ranges::upper_bound(whole, events[kept - 1].time, {}, &HorizonForecast::time);
    REQUIRE(std::ranges::equal(part, std::span(whole.begin(), due), same_row));
  }
}

TEST_CASE("a symbol's rows depend on neither the other symbols nor the calls of advance_to") {
  const test::Walk thin{.seconds = 40'000, .rate = 0.002};
  const Rows alone = rows_of(thin.trades());
  std::vector<Event> events =
      one_after_another(thin, {.symbol = "B", .seconds = 30'000, .seed = 2});
  std::ranges::stable_sort(events, {}, &Event::time);
  Rows together;
  const auto keep = [&](const HorizonForecast& row) {
    if (row.symbol == Symbol("A")) together.push_back(row);
  };
  Engine engine({}, {.on_horizon = keep}, {.horizons = {60s}});
  for (const Event& event : events) {
    engine.advance_to(event.time - 1ms);
    engine.push(event);
  }
  CHECK(alone.size() > 500);
  CHECK(std::ranges::equal(alone, together, same_row));
}

TEST_CASE("rows come at each multiple of the step while the market is open and there is a price") {
  const test::Walk walk{
      .start = parse_time("2024-01-02T09:00:00Z"), .seconds = 2 * 86'400, .rate = 0.1};
  const Rows rows = rows_of(walk.trades(), {.horizons = {300s, 60s}}, {"UTC", "09:30-16:00"});
  // The first open has no row, since no trade falls on it, and neither close has one.
  REQUIRE(rows.size() == std::size_t{2} * (389 + 390));
  CHECK(rows[0].time == parse_time("2024-01-02T09:31:00Z"));
  CHECK((rows[0].horizon == 300s && rows[1].horizon == 60s && rows[1].time == rows[0].time));
  CHECK(rows.back().time == parse_time("2024-01-03T15:59:00Z"));
  CHECK((rows[0].warmup && !rows.back().warmup));
}

TEST_CASE("a gap, a halt or the night gives neither a spike nor a run of zeros") {
  const std::string kind = GENERATE(as<std::string>{}, "session", "silence", "gap");
  const test::Walk before{.start = parse_time("2024-01-02T09:30:00Z"), .seconds = 23'390};
  const test::Walk after{.start = before.start + (kind == "gap" ? 23'990s : 86'400s),
                         .seconds = 600,
                         .price = 103,
                         .seed = 2};
  std::vector<Event> events = before.trades();
  if (kind == "gap") events.push_back(Event::gap(Symbol("A"), events.back().time, GapCause::halt));
  std::ranges::copy(after.trades(), back_inserter(events));
  const Rows rows =
      rows_of(events, {.horizons = {60s}}, {"UTC", kind == "session" ? "09:30-16:00" : ""});
  const auto resumed = std::ranges::lower_bound(rows, after.start, {}, &HorizonForecast::time);
  CAPTURE(kind);
  REQUIRE(rows.end() - resumed >= 9);
  for (const HorizonForecast& row : std::span(resumed, rows.end()))
    CHECK(row.volatility.value_or(0) == relative(1e-4, 0.4));
  CHECK(std::prev(resumed)->time < before.start + (kind == "silence" ? 23'390s + 31min : 23'401s));
}

TEST_CASE("a price that never moves has no volatility, and then learns") {
  const test::Walk flat{.seconds = 200'000, .rate = 0.2, .volatility = 0};
  for (const HorizonForecast& row : rows_of(flat.trades())) REQUIRE(!row.volatility);
  const test::Walk moving{.start = flat.start + 200'001s, .seconds = 20'000, .seed = 2};
  CHECK(rows_of(one_after_another(flat, moving)).back().volatility.value_or(0) ==
        relative(1e-4, 0.5));
}

TEST_CASE("a stamp years ahead writes only the rows of one silence") {
  std::vector<Event> events = test::Walk{.seconds = 600}.trades();
  events.push_back(
      Event::trade(Symbol("A"), parse_time("2090-01-01T12:00:00Z"), events.back().price));
  CHECK(rows_of(events).size() <= 42);
  CHECK(rows_of(events, {.horizons = {60s}}, {"UTC", "00:00-16:00"}).size() <= 16 * 60 + 2);
}

TEST_CASE("horizons follow mids where there are quotes, and leave out what the feed lacks") {
  std::vector<Event> quotes;
  std::vector<Event> both;
  for (Event trade : test::Walk{.seconds = 20'000}.trades()) {
    both.push_back(quotes.emplace_back(Event::quote(trade.symbol, trade.time,
                                                    {trade.price.billionths - 50'000'000},
                                                    {trade.price.billionths + 50'000'000})));
    trade.price = both.size() % 4 == 1 ? both.back().bid : both.back().ask;
    trade.size = {};
    both.push_back(trade);
  }
  const Rows rows = rows_of(both);
  CHECK(later_mean(rows, variance_of) == relative(1e-8, 0.15));
  CHECK((rows.back().trades && !rows.back().volume));
  CHECK(!rows_of(quotes).back().trades);
}
