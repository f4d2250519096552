// The papers' procedures, each against a plain version of it.

#include <numeric>
#include <set>

#include <engine/studies/training.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// Trades and quotes at random from 09:40 to 10:30 UTC, on three days of different paces.
std::vector<Event> mornings() {
  std::vector<Event> events;
  std::uint64_t count = 0;
  for (int day = 0; day < 3; ++day) {
    const Time start = parse_time("2024-01-02T09:40:00Z") + day * 24h;
    for (Time time = start; time < start + 50min; ++count) {
      const std::uint64_t bits = detail::random_bits(7, count);
      events.push_back(bits % 3 == 0
                           ? Event::quote({}, time, Price::parse("10"), Price::parse("11"))
                           : Event::trade({}, time, Price::parse("10"),
                                          Size::units(1 + static_cast<int>(bits / 3 % 9))));
      time += std::chrono::seconds{bits / 100 % (3 + 3 * day)};
    }
  }
  return events;
}

std::vector<Spell> spells_in(const std::vector<Event>& events, const Market& market,
                             const char* stream) {
  std::vector<Spell> spells;
  Thinner thinner({market, {}, {Stream::parse(stream)}},
                  [&](Symbol, std::size_t, const Spell& spell) { spells.push_back(spell); });
  for (const Event& event : events) thinner.push(event);
  return spells;
}

/// Solves a square system, whose last column is its right-hand side, by Gauss-Jordan elimination.
std::vector<double> solved(std::vector<std::vector<double>> rows) {
  for (std::size_t pivot = 0; pivot < rows.size(); ++pivot) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const double factor = row == pivot ? 0 : rows[row][pivot] / rows[pivot][pivot];
      for (std::size_t i = 0; i <= rows.size(); ++i) rows[row][i] -= factor * rows[pivot][i];
    }
  }
  std::vector<double> solution(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) solution[i] = rows[i].back() / rows[i][i];
  return solution;
}

}  // namespace

TEST_CASE("volume spells at quotes end at the first quote after the volume has traded") {
  const std::vector<Event> events = mornings();
  std::vector<std::pair<Time, Time>> expected;
  const auto is_quote = [](const Event& event) { return event.kind == EventKind::quote; };
  for (auto start = std::ranges::find_if(events, is_quote), end = start; end != events.end();
       ++end) {
    detail::Int128 volume = 0;
    for (auto between = start; between != end; ++between) volume += between->size.billionths;
    if (!is_quote(*end) || end->time == start->time || Size{volume} < Size::units(40)) continue;
    expected.emplace_back(start->time, end->time);
    start = end;
  }
  std::vector<std::pair<Time, Time>> found;
  for (const Spell& spell : spells_in(events, {"", "always"}, "volume:40@quotes"))
    found.emplace_back(spell.start.time, spell.end);
  CHECK(expected.size() > 100);
  CHECK((found == expected));
  CHECK(Stream::parse("buy-volume:40@quotes").name() == "buy-volume:40@quotes");
  CHECK_THROWS_WITH(Stream::parse("price:1@quotes"), has_text("only a volume stream"));
}

TEST_CASE("the regression curve is that of least squares on a natural spline's textbook basis") {
  constexpr std::size_t knots = 14;
  // The truncated powers of Hastie, Tibshirani and Friedman (2009), (5.4), in half hours.
  const auto basis = [](double x) {
    const auto cube = [x](double knot) { return std::pow(std::max(x - knot, 0.0), 3); };
    const auto d = [&](double knot) { return (cube(knot) - cube(13)) / (13 - knot); };
    std::vector<double> values = {1, x};
    while (values.size() < knots)
      values.push_back(d(static_cast<double>(values.size() - 2)) - d(12));
    return values;
  };
  std::vector<ClockPoint> starts;
  std::vector<double> seconds;
  std::vector<std::vector<double>> normal(knots, std::vector<double>(knots + 1));
  for (std::uint64_t i = 0; i < 5000; ++i) {
    const double x = 13 * detail::uniform_draw(1, i);
    starts.push_back({9.5 * 3600 + 1800 * x, 0});
    seconds.push_back(-(30 - 0.5 * (x - 6) * (x - 6)) * std::log(detail::uniform_draw(2, i)));
    std::vector<double> row = basis(x);
    row.push_back(seconds.back());
    for (std::size_t cell = 0; cell < knots * row.size(); ++cell)
      normal[cell / row.size()][cell % row.size()] +=
          row[cell / row.size()] * row[cell % row.size()];
  }
  const std::vector<double> weights = solved(normal);
  const Seasonality curve(fit_seasonality(
      starts, seconds, {.kind = SeasonalKind::regression, .day_start = 9.5 * 3600}));
  for (int step = 0; step <= 130; ++step) {
    const std::vector<double> row = basis(step / 10.0);
    CHECK(std::exp(curve.log_factor({9.5 * 3600 + 180 * step, 0})) ==
          relative(std::inner_product(row.begin(), row.end(), weights.begin(), 0.0), 1e-5));
  }
}

TEST_CASE("the regression curve stays positive where least squares would not") {
  const double hours = GENERATE(0.2, 6.5, 24.0);
  std::vector<ClockPoint> starts;
  std::vector<double> seconds;
  for (int i = 0; i < 3000; ++i) {
    const double second = 3600 * hours * detail::uniform_draw(1, i);
    if (second > 7000 && second < 14'000) continue;
    starts.push_back({second, i % 5});
    seconds.push_back(second > 3000 && second < 3600 ? 1000 : 0.01);
  }
  const Seasonality curve(
      fit_seasonality(starts, seconds, {.kind = SeasonalKind::regression, .by_weekday = true}));
  for (int minute = 0; minute < 1440; ++minute)
    REQUIRE(std::abs(curve.log_factor({60.0 * minute, minute % 7})) < 10);
}

TEST_CASE("the orders chosen have the lowest BIC of separate fits") {
  const ModelSpec truth = test::model_with(
      "acd:2,1/exponential", {{"omega", 0.2}, {"alpha", 0.05}, {"alpha2", 0.25}, {"beta", 0.5}});
  const Sample sample = test::simulate(truth, 5000, 1);
  std::vector<Spell> spells;
  spells.reserve(sample.seconds.size());
  for (const double seconds : sample.seconds) spells.push_back({.seconds = seconds});
  const SpellSeries series{.spells = spells, .stamped = false};
  detail::TrainingPlan plan{{.models = {"acd/exponential", "constant/gamma"}}};
  plan.max_order = 2;
  const TrainedStream trained = detail::train({&series, 1}, plan).front();
  REQUIRE(trained.orders.size() == 1);
  const std::array names = {"acd/exponential", "acd:1,2/exponential", "acd:2,1/exponential",
                            "acd:2,2/exponential"};
  REQUIRE(trained.orders[0].candidates.size() == names.size());
  std::vector<double> criteria;
  for (const Fit& candidate : trained.orders[0].candidates) {
    const Fit alone = fit(sample, names.at(criteria.size()));
    criteria.push_back(-2 * alone.loglik +
                       std::log(5000) * static_cast<double>(alone.spec.parameters.size()));
    CHECK(candidate.bic() == within(criteria.back(), 1e-3));
  }
  CHECK(std::ranges::min_element(criteria) - criteria.begin() == 2);
  REQUIRE(trained.models.fits.size() == 2);
  CHECK(trained.models.fits[0].spec.name == truth.name);
}

TEST_CASE("each day starts from the mean duration of its opening window") {
  const Market market{"", "10:00-16:00", "09:50-10:00"};
  const std::vector<Event> events = mornings();
  std::vector<double> expected;
  for (int day = 0; day < 3; ++day) {
    const Time open = parse_time("2024-01-02T10:00:00Z") + day * 24h;
    std::set<Time> stamps;
    for (const Event& event : events) {
      if (event.kind == EventKind::trade && event.time >= open - 10min && event.time <= open)
        stamps.insert(event.time);
    }
    expected.push_back(to_seconds(*stamps.rbegin() - *stamps.begin()) /
                       static_cast<double>(stamps.size() - 1));
  }
  const std::vector<Spell> spells = spells_in(events, market, "trade");
  const SpellSeries series{.spells = spells};
  ModelSet models{.market = market};
  const detail::TrainingPlan plan{
      {.models = {"acd:2,1/weibull", "tacd/exponential", "scd/weibull"}, .daily_restart = true},
      market};
  models.streams = {detail::train({&series, 1}, plan).front().models};
  REQUIRE(models.streams[0].fits.size() == 3);

  std::array<double, 3> logliks{};
  const Callbacks add_up{
      [&](const Forecast& made) { logliks.at(made.series.index) += made.log_score; }};
  Engine engine(models, add_up);
  std::size_t day = 0;
  for (std::size_t i = 0; i < events.size(); ++i) {
    if (i % 97 == 0) {
      const EngineSnapshot snapshot = engine.snapshot();
      engine = Engine(models, add_up);
      engine.restore(snapshot);
    }
    engine.push(events[i]);
    if (day == 3 || events[i].time < parse_time("2024-01-02T10:00:00Z") + day * 24h ||
        events[i].kind != EventKind::trade)
      continue;
    const SymbolForecasts view = engine.view({}, events[i].time, events[i].time);
    for (const std::size_t model : {0, 1})
      CHECK(view.series[model].wait.value_or(Waiting{}).whole.mean().value_or(0) ==
            relative(expected[day], 1e-9));
    // The SCD's mean is higher by its latent state's variance.
    CHECK(view.series[2].wait.value_or(Waiting{}).whole.mean().value_or(0) ==
          relative(expected[day++], 0.15));
  }
  CHECK(day == 3);
  for (std::size_t model = 0; model < 3; ++model)
    CHECK(logliks.at(model) == within(models.streams[0].fits[model].loglik, 1e-6));
  for (const char* session : {"", "09:30-16:00", "09:55-16:00"})
    CHECK_THROWS_WITH(Thinner({{"", session, "09:50-10:00"}}, {}), has_text("ends by the open"));
}
