#include <numeric>

#include <engine/core/model_file.hpp>

#include "support/catch.hpp"
#include "support/days.hpp"

using namespace durcast;
using namespace std::chrono_literals;
using test::on_weekday;

namespace {

const char* const stock_hours = "09:30-16:00";

ModelSet without_streams(const std::string& session = {}) { return {{"", session}}; }

ModelSet on_price_moves(const std::string& stream) {
  ModelSet models = ModelSet::cold({}, {Stream::parse(stream)});
  models.new_symbols[0].stream.trade_prices = true;
  return models;
}

}  // namespace

TEST_CASE("a horizon counts only open time, and says where that ends") {
  test::Recorder run(without_streams("09:30-12:00,13:00-16:00"),
                     {.horizons = {5min, 2h}, .horizon_every = 1min});
  run.engine.push(test::stock_days(3, {.rate = 1}));
  const auto row_at = [&](Duration time, std::size_t horizon) {
    const auto rows = run.rows_in(on_weekday(1, time), on_weekday(1, time + 1s));
    REQUIRE(rows.size() == 2);
    return rows[horizon];
  };
  CHECK(row_at(15h, 0).until == on_weekday(1, 15h + 5min));
  CHECK(row_at(15h, 0).trades.value_or(0) == relative(300, 0.15));
  CHECK(row_at(15h + 59min, 0).until == on_weekday(1, 16h));
  CHECK(row_at(15h + 59min, 0).trades.value_or(0) == relative(60, 0.15));
  CHECK(row_at(15h + 59min, 0).volume.value_or(0) == relative(6000, 0.15));
  CHECK(row_at(15h + 59min, 0).volatility.value_or(0) == relative(1e-4, 0.3));
  CHECK(row_at(11h + 30min, 1).until == on_weekday(1, 13h + 30min));
  CHECK(row_at(11h + 30min, 1).trades.value_or(0) == relative(3600, 0.25));
  CHECK(row_at(13h, 0).until == on_weekday(1, 13h + 5min));
  CHECK(run.rows_in(on_weekday(1, 12h), on_weekday(1, 13h)).empty());
}

TEST_CASE("an open has its row even if it is no multiple of the step") {
  test::Recorder run(without_streams(stock_hours), {.horizons = {1h}});
  run.engine.push(test::stock_days(2));
  const auto rows = run.rows_in(on_weekday(1, 0h), on_weekday(2, 0h));
  REQUIRE(rows.size() == 7);
  CHECK(rows[0].time == on_weekday(1, test::stock_open));
  CHECK(rows[1].time == on_weekday(1, 10h));
}

TEST_CASE("the first rows are empty, or near the truth") {
  for (const Duration lead : {0ms, 560ms, 16'000ms, 100'000ms, 160'000ms, 290'000ms}) {
    test::Recorder run(without_streams(), {.horizons = {5min}});
    run.engine.push(test::Walk{
        .start = on_weekday(0, 10h) - lead, .seconds = 301 + to_seconds(lead), .rate = 50}
                        .trades());
    REQUIRE(run.rows.size() == 2);
    CHECK(run.rows[0].trades.value_or(15'000) == relative(15'000, 0.2));
    CHECK(run.rows[0].volatility.value_or(1e-4) == relative(1e-4, 1));
    CHECK(run.rows[1].trades.value_or(0) == relative(15'000, 0.2));
  }
}

TEST_CASE("a very thin option has no volatility until it has moved a few times") {
  std::vector<Event> events =
      test::Walk{.seconds = 2e5, .rate = 0.001, .price = 2, .volatility = 0}.trades();
  for (Event& event : std::span(events).subspan(100)) event.price = Price::parse("2.16");
  test::Recorder run(without_streams(), {.horizons = {5min}});
  run.engine.push(events);
  CHECK(run.rows.size() > 500);
  CHECK(std::ranges::none_of(run.rows, [](const auto& row) { return row.volatility.has_value(); }));
  CHECK(run.rows.back().trades.has_value());
}

TEST_CASE("five trades a day give volatility its level") {
  test::Recorder run(without_streams(GENERATE(as<std::string>{}, "", stock_hours)),
                     {.horizons = {GENERATE(5min, 60min)}});
  run.engine.push(test::stock_days(120, {.rate = 5.0 / 23'400}));
  const auto later = run.rows_in(on_weekday(40, 0h), on_weekday(120, 0h));
  const double variance = std::transform_reduce(later.begin(), later.end(), 0.0, std::plus{},
                                                [](const auto& row) {
                                                  return std::pow(row.volatility.value_or(0), 2);
                                                }) /
                          static_cast<double>(later.size());
  CHECK(std::abs(std::log(std::sqrt(variance) / 1e-4)) < std::log(1.5));
}

TEST_CASE("one jump after a pause is not lasting volatility") {
  std::vector<Event> events = test::Walk{.seconds = 8000, .bounce = GENERATE(0.0, 5e-5)}.trades();
  const Time pause = test::Walk{}.start + 1h;
  for (Event& event : events) {
    if (event.time < pause) continue;
    event.time += 5min;
    event.price.billionths += event.price.billionths / 100 * 12;
  }
  test::Recorder run(on_price_moves("price:0.03"), {.horizons = {1min, 5min}});
  run.engine.push(events);
  const auto is_within_twice = [](std::optional<double> volatility) {
    return volatility > 0.5e-4 && volatility < 2e-4;
  };
  const auto rows = run.rows_in(pause + 65min, pause + 75min);
  CHECK(rows.size() == 20);
  CHECK(std::ranges::all_of(rows, is_within_twice, &HorizonForecast::volatility));
  CHECK(is_within_twice(run.forecasts.back().volatility()));
}

TEST_CASE("relative volatility is empty while the price is not positive") {
  std::vector<Event> events = test::Walk{.seconds = 20'000}.trades();
  // A slow wave takes the spread through zero and back.
  for (Event& event : events) {
    const double wave = 0.5 * std::cos(to_seconds(event.time - events[0].time) / 1000);
    const auto cents =
        std::llround(100 * wave + static_cast<double>(event.price.billionths) / 1e8 - 1000);
    event.price = {cents * 10'000'000};
  }
  test::Recorder run(on_price_moves("price:0.02"), {.horizons = {1min}});
  run.engine.push(events);
  CHECK(run.engine.counts().used() == events.size());
  const auto is_positive_at = [&](Time time) {
    return std::prev(std::ranges::upper_bound(events, time, {}, &Event::time))->price > Price{};
  };
  for (const Forecast& forecast : run.forecasts) {
    REQUIRE(forecast.volatility().has_value() == is_positive_at(forecast.time));
    REQUIRE(std::isfinite(forecast.volatility().value_or(0)));
  }
  const auto rows = std::span(run.rows).subspan(5);
  CHECK(std::ranges::count(rows, false,
                           [](const auto& row) { return row.volatility.has_value(); }) > 50);
  for (const HorizonForecast& row : rows) {
    REQUIRE(row.volatility.has_value() == is_positive_at(row.time));
    REQUIRE(row.trades.value_or(0) == relative(120, 0.3));
  }
}

TEST_CASE("saved models carry the horizons on as one unbroken run") {
  const std::vector<Event> events =
      test::merged(test::stock_days(5, {.rate = 0.1, .bounce = 1e-4}),
                   test::stock_days(5, {.symbol = "B", .rate = 0.01, .seed = 2}));
  ModelSet models = without_streams(GENERATE(as<std::string>{}, "", stock_hours));
  const EngineOptions options{.horizons = {1min, 30min}};
  test::Recorder whole(models, options);
  whole.engine.push(events);
  for (int day = 0; day < 5; ++day) {
    const auto on_day = [&](int number) {
      return std::ranges::lower_bound(events, on_weekday(number, 0h), {}, &Event::time);
    };
    test::Recorder daily(models, options);
    daily.engine.push({on_day(day), on_day(day + 1)});
    const Time last = std::prev(on_day(day + 1))->time;
    CHECK(daily.rows.size() > 700);
    CHECK(std::ranges::equal(daily.rows, whole.rows_in(on_weekday(day, 0h), last), test::same_row));
    daily.engine.finish();
    models = detail::parse_model_file("saved", detail::model_file_text(daily.engine.models(), -1));
  }

  // On earlier ticks, and with one horizon fewer, it starts warm and keeps the other.
  test::Recorder again(models, {.horizons = {1min}});
  again.engine.push(std::span(events).first(100));
  CHECK(std::ranges::none_of(again.rows, &HorizonForecast::warmup));
  test::Recorder other(again.engine.models(), {.horizons = {30min}});
  other.engine.push(std::span(events).subspan(100, 500));
  REQUIRE(!other.rows.empty());
  CHECK(std::ranges::none_of(other.rows, &HorizonForecast::warmup));
}

TEST_CASE("thin hours around the regular ones spoil neither the horizons nor adaptive's means") {
  std::vector<Event> events = test::stock_days(4, {.rate = 1});
  for (int day = 0; day < 4; ++day) {
    const test::Walk thin{
        .start = on_weekday(day, 4h), .seconds = 16 * 3600, .rate = 0.005, .seed = 7U + day};
    for (Event trade : thin.trades()) {
      trade.price = Price::unknown();
      if (trade.time < on_weekday(day, test::stock_open) ||
          trade.time > on_weekday(day, test::stock_close))
        events.push_back(trade);
    }
  }
  events = test::merged(std::move(events), {});
  // A thin trade is at the latest price.
  Price price = Price::parse("100");
  for (Event& event : events)
    event.price = price = event.price == Price::unknown() ? price : event.price;
  test::Recorder run(ModelSet::cold(), {.horizons = {5min}});
  run.engine.push(events);
  CHECK(run.engine.found_hours().regular == stock_hours);
  const auto trades_at = [&](Duration time) {
    const auto rows = run.rows_in(on_weekday(3, time), on_weekday(3, time + 1s));
    REQUIRE(rows.size() == 1);
    return rows[0].trades.value_or(0);
  };
  CHECK(trades_at(test::stock_open) == relative(300, 0.5));
  CHECK(trades_at(12h) == relative(300, 0.2));
  CHECK(trades_at(9h + 25min) < 6);
  CHECK(trades_at(test::stock_close) < 6);

  double means = 0;
  double waits = 0;
  for (const Forecast& forecast : run.forecasts) {
    if (forecast.time < on_weekday(3, 10h) || forecast.time > on_weekday(3, 16h)) continue;
    means += forecast.next.mean().value_or(0);
    waits += to_seconds(forecast.duration);
  }
  CHECK(means == relative(waits, 0.1));
}
