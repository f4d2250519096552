#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/poisson.hpp>

#include "support/catch.hpp"
#include "support/days.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

Market stock_market() { return {"UTC", "09:30-16:00"}; }

std::span<const Event> up_to(const std::vector<Event>& events, Time time) {
  return {events.begin(), std::ranges::upper_bound(events, time, {}, &Event::time)};
}

template <class Law>
Law known(const std::optional<Law>& law) {
  if (!law) throw std::logic_error("the forecast is empty");
  return *law;
}

/// Every answer of an outlook, at a few points.
std::vector<double> answers_of(const Outlook& outlook, std::span<const Duration> horizons) {
  std::vector<double> all;
  const auto add = [&all](const auto& law) {
    for (const double level : {0.1, 0.9}) all.push_back(law ? law->quantile(level) : -1);
  };
  add(outlook.wait());
  add(outlook.time_to_volume(5000));
  for (const Duration horizon : horizons) {
    add(outlook.returns(horizon));
    add(outlook.trades(horizon));
    add(outlook.volume(horizon));
  }
  for (const VolumeStep& step : outlook.volume_curve(30min)) all.push_back(step.volume);
  return all;
}

/// Trades that are three times as frequent in the first and the last hour, of which each day has
/// `busy` times the usual number.
std::vector<Event> u_shaped_days(std::span<const double> busy) {
  std::vector<Event> events;
  std::uint64_t seed = 1;
  for (std::size_t day = 0; day < busy.size(); ++day) {
    for (const auto& [from, hours, rate] :
         {std::tuple{570min, 1.0, 0.6}, {630min, 4.5, 0.2}, {900min, 1.0, 0.6}}) {
      const test::Walk walk{.start = test::on_weekday(static_cast<int>(day), from),
                            .seconds = 3600 * hours,
                            .rate = rate * busy[day],
                            .seed = ++seed};
      const std::vector<Event> trades = walk.trades();
      events.insert(events.end(), trades.begin() + 1, trades.end());
    }
  }
  return events;
}

}  // namespace

TEST_CASE("an outlook on Poisson trades gives the Poisson, normal and gamma laws") {
  const std::vector<Event> events = test::stock_days(30);
  Engine engine(ModelSet::cold(stock_market()), {}, {.horizons = {5min}});
  // The level follows the latest trades, which here are noise, so the answers are averaged.
  std::array<std::array<double, 4>, 3> means{};
  constexpr std::array levels = {0.1, 0.5, 0.9};
  std::size_t pushed = 0;
  constexpr int moments = 100;
  for (int i = 0; i < moments; ++i) {
    const Time time = test::on_weekday(25 + i / 20, 10h + i % 20 * 17min);
    const std::span earlier = up_to(events, time);
    engine.push(earlier.subspan(std::exchange(pushed, earlier.size())));
    const Outlook outlook = engine.outlook(time);
    for (std::size_t level = 0; level < levels.size(); ++level) {
      const double p = levels.at(level);
      const std::array own = {known(outlook.wait()).quantile(p),
                              known(outlook.trades(5min)).quantile(p),
                              known(outlook.returns(5min)).quantile(p),
                              known(outlook.time_to_volume(6000)).quantile(p)};
      for (std::size_t law = 0; law < own.size(); ++law)
        means.at(level).at(law) += own.at(law) / moments;
    }
  }
  for (std::size_t level = 0; level < levels.size(); ++level) {
    const double p = levels.at(level);
    const auto [wait, trades, log_return, order] = means.at(level);
    CAPTURE(p);
    CHECK(wait == relative(-std::log1p(-p) / 0.2, 0.25));
    CHECK(trades == relative(quantile(boost::math::poisson(60), p), 0.05));
    CHECK(log_return == Approx(1.2816e-4 * std::sqrt(300) * (p - 0.5) / 0.4).epsilon(0.15));
    CHECK(order == relative(quantile(boost::math::gamma_distribution(60.0, 5.0), p), 0.06));
  }
}

TEST_CASE("the smallest order takes as long as the next trade") {
  const std::vector<Event> events = test::stock_days(10, {.rate = 0.01});
  Engine engine(ModelSet::cold(stock_market()), {}, {.volume_outlooks = true});
  engine.push(up_to(events, test::on_weekday(9, 12h)));
  const TimeToVolume order = known(engine.outlook().time_to_volume(1));
  CHECK(order.quantile(0.5) == relative(100 * std::numbers::ln2, 0.5));
  CHECK(order.quantile(0.9) == relative(100 * std::numbers::ln10, 0.5));
}

TEST_CASE(
    "the volume curve has the day's shape, moves with today's trading and sums to the close") {
  const double today = GENERATE(0.5, 1.0, 2.0);
  const std::vector<Event> events =
      u_shaped_days(std::vector{1., 1., 1., 1., 1., 1., 1., 1., today});
  Engine engine({stock_market()}, {}, {.horizons = {until_close}});
  engine.push(up_to(events, test::on_weekday(8, 12h)));
  const Outlook outlook = engine.outlook(test::on_weekday(8, 12h));
  const std::vector<VolumeStep> curve = outlook.volume_curve(45min);
  REQUIRE(curve.size() == 6);
  CHECK(
      (curve.back().from == test::on_weekday(8, 945min) && curve.back().until == outlook.close()));
  CHECK(outlook.close() == test::on_weekday(8, 16h));
  CHECK(3 * curve[5].volume / curve[1].volume == relative(3, 0.25));
  double total = 0;
  for (const VolumeStep& step : curve) total += step.volume;
  CHECK(total == relative(known(outlook.volume(until_close)).mean(), 1e-9));
  // It takes between half and all of today's difference, in logs, to last.
  const double usual = 100 * 3600 * (3 * 0.2 + 0.6);
  CHECK(total == relative(usual * std::pow(today, 0.75), 0.2));
}

TEST_CASE("a size that will not trade by the close says so, and closed time passes idle") {
  const Market market{"UTC", "09:30-11:30,13:00-16:00"};
  const std::vector<Event> events = test::stock_days(5);
  Engine engine({market}, {}, {.horizons = {until_close}});
  engine.push(up_to(events, test::on_weekday(4, 11h)));
  const Outlook outlook = engine.outlook(test::on_weekday(4, 11h));
  const HorizonDistribution volume = known(outlook.volume(until_close));
  CHECK(volume.mean() == relative(20 * 3.5 * 3600, 0.1));
  const TimeToVolume order = known(outlook.time_to_volume(volume.quantile(0.6)));
  CHECK(order.cdf(5 * 3600) == Approx(0.4).margin(1e-3));
  CHECK(order.cdf(1e9) == order.cdf(5 * 3600));
  CHECK(order.quantile(0.39) < 5 * 3600);
  CHECK(order.quantile(0.41) == INFINITY);
  const TimeToVolume half_hour = known(outlook.time_to_volume(20 * 1800));
  CHECK(half_hour.cdf(1800) == half_hour.cdf(7200));
  CHECK((half_hour.quantile(0.05) < 1800 && half_hour.quantile(0.95) > 7200));
  for (const double level : {0.01, 0.3, 0.99})
    CHECK(half_hour.cdf(half_hour.quantile(level)) == Approx(level));
  const TimeToVolume vast = known(outlook.time_to_volume(1e300));
  CHECK((vast.cdf(1e9) == 0 && vast.quantile(1e-9) == INFINITY));
}

TEST_CASE("before the open, an outlook is for the coming session") {
  const std::vector<Duration> horizons =
      GENERATE(std::vector<Duration>{}, std::vector<Duration>{5min});
  Engine engine(ModelSet::cold(stock_market()), {},
                {.horizons = horizons, .volume_outlooks = true});
  engine.push(test::stock_days(5));
  const Outlook outlook = engine.outlook(test::on_weekday(5, 9h));
  CHECK((!outlook.wait() && outlook.close() == test::on_weekday(5, 16h)));
  const std::vector<VolumeStep> curve = outlook.volume_curve(30min);
  REQUIRE(curve.size() == 13);
  CHECK(curve.front().from == test::on_weekday(5, test::stock_open));
  CHECK(curve.front().volume == relative(20 * 1800, 0.15));
  CHECK(known(outlook.time_to_volume(100)).cdf(1800) == 0);
  if (!horizons.empty()) CHECK(!outlook.trades(5min));
  // A symbol that misses the open is no longer forecast.
  CHECK(engine.outlook(test::on_weekday(5, 571min)).time_to_volume(100));
  CHECK(!engine.outlook(test::on_weekday(5, 12h)).time_to_volume(100));
}

TEST_CASE("a silence lengthens the wait and lowers the volume that an outlook expects") {
  Engine engine(ModelSet::cold(), {}, {.horizons = {1min}});
  const std::vector<Event> events = test::Walk{.seconds = 20'000}.trades();
  engine.push(events);
  const Outlook now = engine.outlook();
  const Outlook later = engine.outlook(events.back().time + 90s);
  CHECK((now.time() == events.back().time && !now.close() && now.volume_curve(1min).empty()));
  CHECK(known(later.wait()).quantile(0.5) ==
        relative(known(now.wait()).after(90).quantile(0.5), 1e-9));
  CHECK(known(later.volume(1min)).mean() < known(now.volume(1min)).mean());
  CHECK(known(later.time_to_volume(10'000)).quantile(0.5) >
        known(now.time_to_volume(10'000)).quantile(0.5));
  CHECK(known(now.time_to_volume(200 * 1e6)).quantile(0.5) == relative(1e6, 0.2));
}

TEST_CASE("an outlook changes no state, sees no later tick, and is the row of its time") {
  const EngineOptions options{.horizons = {1min, until_close, 30min}};
  const Market market = GENERATE(stock_market(), Market{});
  const std::vector<Event> events = test::stock_days(4, {.rate = 0.05});
  test::Recorder plain(ModelSet::cold(market), options);
  plain.engine.push(events);
  test::Recorder asked(ModelSet::cold(market), options);
  std::size_t pushed = 0;
  int compared = 0;
  for (Time time = test::on_weekday(0, 10h); time < events.back().time; time += 47min) {
    const std::span earlier = up_to(events, time);
    asked.engine.push(earlier.subspan(std::exchange(pushed, earlier.size())));
    const Outlook outlook = asked.engine.outlook(time);
    for (const HorizonForecast& row : plain.rows_in(time, time + 1ns)) {
      CAPTURE(to_string(time), row.horizon);
      CHECK(test::same_row(row, outlook.horizon(row.horizon)));
      ++compared;
    }
    Engine cut_off(ModelSet::cold(market), {}, options);
    cut_off.push(earlier);
    Engine restored(ModelSet::cold(market), {}, options);
    restored.restore(EngineSnapshot::from_bytes(cut_off.snapshot().to_bytes()));
    for (const Engine* other : {&cut_off, &restored})
      REQUIRE(answers_of(other->outlook(time), options.horizons) ==
              answers_of(outlook, options.horizons));
  }
  asked.engine.push(std::span(events).subspan(pushed));
  CHECK(compared > 80);
  CHECK(std::ranges::equal(plain.rows, asked.rows, test::same_row));
  CHECK(plain.engine.snapshot().to_bytes() == asked.engine.snapshot().to_bytes());
}

TEST_CASE("an outlook outlives its engine") {
  const std::string model =
      GENERATE(as<std::string>{}, "adaptive", "log1/gengamma", "scd/weibull", "acd+bursts/burr");
  const EngineOptions options{.horizons = {1min}};
  auto engine = std::make_unique<Engine>(
      ModelSet{.streams = {{.symbol = "A", .fits = {{example_model(model)}}}}}, Callbacks{},
      options);
  engine->push(test::Walk{.seconds = 2000}.trades());
  const Outlook outlook = engine->outlook();
  const std::vector<double> answers = answers_of(outlook, options.horizons);
  engine.reset();
  CHECK(answers_of(outlook, options.horizons) == answers);
  CHECK(std::ranges::count(answers, -1) == 0);
}

TEST_CASE("an outlook refuses what it cannot answer, and says why") {
  Engine engine(ModelSet::cold(), {}, {.horizons = {5min}});
  CHECK_THROWS_WITH(engine.outlook(), has_text("no ticks yet"));
  const std::vector<Event> events = test::Walk{.seconds = 600}.trades();
  engine.push(events);
  const Outlook outlook = engine.outlook();
  for (const double size : {0.0, -1.0, double{NAN}, double{INFINITY}})
    CHECK_THROWS_WITH(outlook.time_to_volume(size), has_text("positive number"));
  for (const Duration step : {0ms, -5000ms, 1ms})
    CHECK_THROWS_WITH(outlook.volume_curve(step), has_text("at least 1 s"));
  CHECK_THROWS_WITH(outlook.returns(1min), has_text("no horizon 1m; it has 5m"));
  CHECK_THROWS_WITH(outlook.volume(until_close), has_text("no horizon close"));
  CHECK_THROWS_WITH(outlook.wait("price:0.02"), has_text("it has trade by adaptive"));
  CHECK_THROWS_WITH(engine.outlook(events.back().time - 1ns), has_text("before the last tick"));
  CHECK_THROWS_WITH(engine.outlook(Time::max()), has_text("as late as"));
  CHECK_THROWS_WITH(engine.outlook({}, Symbol("B")), has_text("no ticks of the symbol 'B'"));
  engine.push(Event::trade(Symbol("B"), events.back().time, events.back().price));
  CHECK_THROWS_WITH(engine.outlook(), has_text("several symbols"));
  CHECK(!engine.outlook({}, Symbol("B")).time_to_volume(100));

  Engine bare(ModelSet::cold(), {});
  bare.push(events);
  CHECK(bare.outlook().wait());
  CHECK_THROWS_WITH(bare.outlook().time_to_volume(1), has_text("volume_outlooks"));
}
