// A cold engine with the trained start of `adaptive`, against one without it.

#include <map>

#include <models/random.hpp>

#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/ticks.hpp"

using namespace durcast;

namespace {

ModelSet cold_models(bool trained_start) {
  ModelSet models = ModelSet::cold();
  models.new_symbols[0].fits[0].spec.cold_start =
      trained_start ? ColdStart::trained : ColdStart::untrained;
  return models;
}

}  // namespace

TEST_CASE("the trained start leaves a stream's alarms and diagnostics as they are without it") {
  // Every 200 spells the rate changes a hundredfold, which raises alarms.
  test::Folder folder;
  std::string ticks = "time,symbol,price\n";
  std::int64_t microseconds = 1'700'000'000'000'000;
  for (std::uint64_t i = 0; i < 1500; ++i) {
    const double mean = i / 200 % 2 == 0 ? 1e4 : 1e6;
    microseconds += 1 + static_cast<std::int64_t>(-mean * std::log(detail::uniform_draw(1, i)));
    ticks += std::to_string(microseconds) + ",A,10\n";
  }
  folder.write("ticks.csv", ticks);
  const std::vector<Event> events = test::read_events({folder.path("ticks.csv")});

  const auto monitoring = [&](bool trained_start) {
    std::vector<std::tuple<Time, bool, AlarmCause>> alarms;
    Engine engine(cold_models(trained_start), {.on_alarm = [&](const Alarm& alarm) {
                    alarms.emplace_back(alarm.time, alarm.raised, alarm.cause);
                  }});
    engine.push(events);
    DiagnosticsReport report;
    engine.visit_diagnostics(
        [&](const SeriesDiagnostics& series) { report = series.snapshot.cumulative(); });
    CHECK_FALSE(alarms.empty());
    CHECK(report.n == 1499 - 300);
    return std::tuple(alarms, report.histogram, report.mean_log_score);
  };
  CHECK((monitoring(true) == monitoring(false)));
}

TEST_CASE("the first 30 spells of a real thin market's symbols are forecast well") {
  if (test::lacks_real_data()) return;
  const std::vector<Event> events = test::read_events({test::real_data("thin-market-2026.csv.gz")});
  const auto first_forecasts = [&](bool trained_start, const auto& use) {
    std::map<std::uint32_t, std::vector<Forecast>> by_series;
    Engine engine(cold_models(trained_start), {.on_forecast = [&](const Forecast& forecast) {
                    auto& rows = by_series[forecast.series.index];
                    if (rows.size() < 30) rows.push_back(forecast);
                  }});
    engine.push(events);
    for (const auto& [series, rows] : by_series) use(rows);
  };
  double spells = 0;
  double gain = 0;
  double forecasts = 0;
  double covered = 0;
  double means = 0;
  double waits = 0;
  first_forecasts(false, [&](const std::vector<Forecast>& rows) {
    for (const Forecast& row : rows) gain -= row.log_score;
  });
  first_forecasts(true, [&](const std::vector<Forecast>& rows) {
    for (std::size_t i = 0; i < rows.size(); ++i, ++spells) {
      gain += rows[i].log_score;
      if (i == 0) continue;
      const Distribution& forecast = rows[i - 1].next;
      const double wait = to_seconds(rows[i].duration);
      ++forecasts;
      covered += wait >= forecast.quantile(0.05) && wait <= forecast.quantile(0.95) ? 1 : 0;
      means += forecast.mean().value_or(INFINITY);
      waits += wait;
    }
  });
  CHECK(gain / spells > 4);
  CHECK(covered / forecasts == within(0.9, 0.05));
  CHECK(std::abs(std::log(means / waits)) < std::log(2.5));
}
