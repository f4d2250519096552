#include "support/catch.hpp"
#include "support/days.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// What followed a row, by brute force: the log return, the trades and the volume.
std::array<double, 3> outcome_of(const HorizonForecast& row, const std::vector<Event>& trades) {
  const auto first = std::ranges::upper_bound(trades, row.time, {}, &Event::time);
  const auto end = std::ranges::upper_bound(trades, row.until, {}, &Event::time);
  double volume = 0;
  for (const Event& trade : std::span(first, end))
    volume += 1e-9 * static_cast<double>(trade.size.billionths);
  return {std::log(static_cast<double>(std::prev(end)->price.billionths) /
                   static_cast<double>(std::prev(first)->price.billionths)),
          static_cast<double>(end - first), volume};
}

/// The same trades on a grid of prices, with sizes from 1 to thousands.
std::vector<Event> on_a_grid(std::vector<Event> trades, std::int64_t tick) {
  std::uint64_t count = 0;
  for (Event& trade : trades) {
    trade.price.billionths = (trade.price.billionths + tick / 2) / tick * tick;
    trade.size = Size::units(1 + std::llround(100 * std::exp(detail::normal_draw(7, ++count))));
  }
  return trades;
}

/// If the first row covers no more time than the second, it must forecast no more.
void require_in_order(const HorizonForecast& one, const HorizonForecast& other) {
  if (one.until > other.until) return;
  if (one.until == other.until && one.horizon > other.horizon && one.horizon != until_close) return;
  for (const auto& [name, member] : std::span(horizon_targets).subspan(1)) {
    const auto& shorter = one.distributions.*member;
    const auto& longer = other.distributions.*member;
    if (!shorter || !longer) continue;
    bool in_order = shorter->mean() <= longer->mean();
    for (const double level : {0.01, 0.05, 0.5, 0.95})
      in_order = in_order && shorter->quantile(level) <= longer->quantile(level) * (1 + 1e-6);
    if (!in_order)
      FAIL(to_string(one.time) << ' ' << name << ' ' << horizon_name(one.horizon) << ' '
                               << horizon_name(other.horizon));
  }
}

}  // namespace

TEST_CASE("horizon quantiles cover what they claim, on the price's grid, however thin the symbol") {
  const auto [rate, tick] = GENERATE(std::pair<double, std::int64_t>{1, 1'000'000},
                                     std::pair<double, std::int64_t>{0.2, 10'000'000},
                                     std::pair<double, std::int64_t>{0.05, 125'000'000},
                                     std::pair<double, std::int64_t>{0.004, 10'000'000});
  CAPTURE(rate, tick);
  const std::vector<Event> trades =
      on_a_grid(test::Walk{.seconds = 500'000, .rate = rate}.trades(), tick);
  test::Recorder run({{.session = "always"}}, {.horizons = {1min}});
  run.engine.push(trades);
  const std::span rows = std::span(run.rows).last(run.rows.size() / 2);
  for (std::size_t target = 0; target < horizon_targets.size(); ++target) {
    for (const double level : {0.01, 0.1, 0.5, 0.9, 0.99}) {
      CAPTURE(target, level);
      double below = 0;
      double at_most = 0;
      bool sound = true;
      for (const HorizonForecast& row : rows) {
        const HorizonDistribution law =
            (row.distributions.*horizon_targets.at(target).member).value_or(HorizonDistribution{});
        const double quantile = law.quantile(level);
        const double outcome = outcome_of(row, trades).at(target);
        below += outcome < quantile - 1e-12 ? 1 : 0;
        at_most += outcome <= quantile + 1e-12 ? 1 : 0;
        const double steps = target == 0
                                 ? 1e9 * row.price * std::exp(quantile) / static_cast<double>(tick)
                             : target == 1 ? quantile
                                           : 0;
        sound = sound && std::abs(steps - std::round(steps)) < 1e-6 &&
                quantile <= law.quantile(level + 0.005) && law.cdf(quantile) > level - 1e-6;
      }
      const auto count = static_cast<double>(rows.size());
      const double slack = 5 * std::sqrt(level * (1 - level) / count);
      CHECK(sound);
      CHECK(below / count < level + slack);
      CHECK(at_most / count > level - slack);
    }
  }
}

TEST_CASE("the horizons' diagnostics are those of the rows' own PITs, and survive a snapshot") {
  const std::vector<Event> trades =
      on_a_grid(test::Walk{.seconds = 60'000, .rate = 0.5}.trades(), 1);
  const EngineOptions options{.diagnostics_every = 400, .horizons = {1min}};
  std::vector<HorizonForecast> rows;
  std::vector<HorizonDiagnostics> records;
  const Callbacks callbacks{
      .on_horizon = [&](const auto& row) { rows.push_back(row); },
      .on_horizon_diagnostics = [&](const auto& record) { records.push_back(record); }};
  Engine first({}, callbacks, options);
  first.push(std::span(trades).first(12'345));
  Engine second({}, callbacks, options);
  second.restore(first.snapshot());
  second.push(std::span(trades).subspan(12'345));
  second.finish();

  REQUIRE(records.size() == 9);
  CHECK((!records[0].final && records[0].snapshot.cumulative().n == 400 && records[8].final));
  std::erase_if(rows,
                [&](const auto& row) { return row.warmup || row.until > trades.back().time; });
  for (const std::size_t target : {0, 2}) {
    const HorizonDiagnostics& record = records.at(6 + target);
    const auto inside = std::ranges::count_if(rows, [&](const HorizonForecast& row) {
      const auto& law = row.distributions.*horizon_targets.at(target).member;
      return law && std::abs(law->cdf(outcome_of(row, trades).at(target)) - 0.5) < 0.45;
    });
    const DiagnosticsReport report = record.snapshot.cumulative();
    CHECK(record.target == horizon_targets.at(target).name);
    CHECK(report.n == std::ssize(rows));
    CHECK(report.coverage(0.05) ==
          Approx(static_cast<double>(inside) / static_cast<double>(rows.size())).margin(0.003));
  }
}

TEST_CASE("horizons whose outcomes keep rising are called not calibrated") {
  std::vector<Event> trades = test::Walk{.seconds = 30'000}.trades();
  for (Event& trade : trades)
    trade.price.billionths += std::llround(1e6 * to_seconds(trade.time - trades.front().time));
  Engine engine({}, {}, {.horizons = {1min}});
  engine.push(trades);
  const HorizonDiagnostics returns =
      engine.view(Symbol("A"), {}, {}).horizons.at(0).diagnostics.at(0);
  CHECK_THAT(returns.verdict(returns.snapshot.cumulative()),
             has_text("Not calibrated: returns run higher than forecast"));
}

TEST_CASE("a longer horizon never has fewer trades or less volume, nor lower quantiles of them") {
  const double rate = GENERATE(0.003, 0.5);
  std::vector<Event> trades = on_a_grid(test::stock_days(4, {.rate = rate}), 1);
  // A burst raises the short horizons' forecasts far more than the long ones'.
  const test::Walk burst{
      .start = test::on_weekday(2, 955min), .seconds = 60, .rate = 30, .seed = 9};
  test::Recorder run({{"UTC", "09:30-16:00"}},
                     {.horizons = {6min, 1min, until_close, 5min, 2h, 24h}, .horizon_every = 1min});
  run.engine.push(test::merged(std::move(trades), burst.trades()));
  REQUIRE(run.rows.size() > 6000);
  for (std::span rows(run.rows); !rows.empty(); rows = rows.subspan(6)) {
    for (const HorizonForecast& one : rows.first(6)) {
      for (const HorizonForecast& other : rows.first(6)) {
        require_in_order(one, other);
      }
    }
  }
}

TEST_CASE("the close is that of the trading day, and is empty until the hours are known") {
  const auto close_at = [](const Market& market, Time time) {
    Engine engine({market}, {}, {.horizons = {until_close}});
    engine.push(Event::trade(Symbol("A"), time, Price::parse("1")));
    return engine.outlook().close();
  };
  const auto monday = [](Duration time) { return test::on_weekday(0, time); };
  CHECK(close_at({"UTC", "09:00-11:30,12:30-15:00"}, monday(10h)) == monday(15h));
  CHECK(close_at({"UTC", "21:00-02:30,09:00-15:00"}, monday(22h)) == monday(39h));
  CHECK(close_at({"America/New_York", "09:30-16:00"}, monday(15h)) == monday(21h));
  CHECK(!close_at({"UTC", "always"}, monday(10h)));
  const Market with_lunch{.calendar = {{monday(9h), monday(11h)},
                                       {monday(12h), monday(15h)},
                                       {monday(33h), monday(37h)}}};
  CHECK(close_at(with_lunch, monday(10h)) == monday(15h));
  CHECK(close_at(with_lunch, monday(34h)) == monday(37h));
  const Market all_day{.calendar = {{monday(0h), monday(23h)}, {monday(24h), monday(47h)}}};
  CHECK(close_at(all_day, monday(20h)) == monday(23h));

  test::Recorder run({}, {.horizons = {until_close}});
  run.engine.push(test::stock_days(5));
  const HorizonForecast first = run.rows_in(monday(12h), monday(13h)).front();
  CHECK((first.until == Time::min() && first.warmup && !first.trades && !first.volatility));
  const HorizonForecast later = run.rows_in(test::on_weekday(4, 12h), Time::max()).front();
  CHECK((later.until == test::on_weekday(4, 16h) && !later.warmup));
  CHECK(later.trades.value_or(0) == relative(0.2 * 4 * 3600, 0.1));
  CHECK(later.volatility.value_or(0) == relative(1e-4, 0.3));
}

TEST_CASE("a thin symbol's rest of the day counts the calm at both ends of the session") {
  constexpr double trades_a_day = 4;
  test::Recorder run({{"UTC", "09:30-16:00"}}, {.horizons = {until_close}, .horizon_every = 30min});
  const std::vector<Event> trades = test::stock_days(150, {.rate = trades_a_day / 23'400});
  run.engine.push(trades);
  double forecast = 0;
  double actual = 0;
  for (const HorizonForecast& row : run.rows_in(test::on_weekday(10, 0h), Time::max())) {
    forecast += row.trades.value_or(0);
    actual += outcome_of(row, trades)[1];
  }
  CHECK(forecast == relative(actual, 0.12));
  // About one row a day is judged, once the warm-up is over.
  const DiagnosticsReport judged =
      run.engine.view(Symbol("A"), {}, {}).horizons.at(0).diagnostics.at(1).snapshot.cumulative();
  CHECK((judged.n > 120 && judged.n < 150));
  CHECK(judged.coverage(0.05) == Approx(0.9).margin(0.1));
}
