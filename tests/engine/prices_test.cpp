#include "support/catch.hpp"
#include "support/days.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// The places of the events that were skipped.
std::vector<std::size_t> skipped_among(const std::vector<std::string>& prices, bool quotes) {
  Thinner thinner({}, [](Symbol, std::size_t, const Spell&) {});
  std::vector<std::size_t> skipped;
  Time time = test::Walk{}.start;
  for (std::size_t i = 0; i < prices.size(); ++i) {
    const Price price = Price::parse(prices[i]);
    thinner.push(quotes ? Event::quote({}, time += 1s, price, {price.billionths + 10'000'000})
                        : Event::trade({}, time += 1s, price));
    if (thinner.counts().used() + skipped.size() == i) skipped.push_back(i);
  }
  return skipped;
}

}  // namespace

TEST_CASE("prices at zero and below are real if they continue their neighbours") {
  using Places = std::vector<std::size_t>;
  const bool quotes = GENERATE(false, true);
  CHECK(skipped_among({"0.03", "0.02", "0.01", "0", "-0.01", "0", "-0.02"}, quotes).empty());
  CHECK(skipped_among({"0.01", "0.01", "0", "0", "0.01"}, quotes).empty());
  CHECK(skipped_among({"-0.98", "-0.99", "-1", "-1", "-1.01"}, quotes).empty());
  CHECK(skipped_among({"100", "100.01", "0", "100.02", "-1", "-1", "0", "100"}, quotes) ==
        Places{2, 4, 5, 6});
  CHECK(skipped_among({"0", "-1", "-999", "100"}, quotes) == Places{0, 1, 2});
  CHECK(skipped_among({"-0.35", "-0.36", "0", "-1", "-0.35"}, quotes) == Places{2, 3});
  // A leap through zero costs its first price, and a lone one is a fault.
  CHECK(skipped_among({"18", "18.01", "-37.6", "-37.5", "-36.2"}, quotes) == Places{2});
  CHECK(skipped_among({"18", "18.01", "-18.01", "18", "-18", "18"}, quotes) == Places{2, 4});
}

TEST_CASE("late prints on one stamp are one piece of evidence for a jump") {
  std::vector<Event> events = test::Walk{.seconds = 10'000}.trades();
  Event late = events[10'000];
  late.time += 1ns;
  late.price.billionths += late.price.billionths / 100 * 3;
  test::Recorder clean({}, {.horizons = {1min}});
  clean.engine.push(events);
  events.insert(events.begin() + 10'001, GENERATE(4, 40), late);
  test::Recorder run({}, {.horizons = {1min}});
  run.engine.push(events);
  CHECK(run.engine.counts().bad_prints == events.size() - clean.engine.counts().read());
  REQUIRE(run.rows.size() == clean.rows.size());
  for (std::size_t i = 5; i < run.rows.size(); ++i)
    REQUIRE(run.rows[i].volatility.value_or(0) ==
            relative(clean.rows[i].volatility.value_or(1), 0.05));
}

TEST_CASE("millisecond stamps that went through a double still have a tick of 1 ms") {
  const bool in_seconds = GENERATE(false, true);
  std::vector<Event> events = test::Walk{.seconds = 15, .rate = 200}.trades();
  const auto tick_of = [](std::span<const Event> ticks) {
    Engine engine(ModelSet::cold(), {});
    engine.push(ticks);
    Duration tick{};
    engine.visit_diagnostics([&](const SeriesDiagnostics& one) { tick = one.resolution; });
    return tick;
  };
  CHECK(tick_of(events) == 1ns);
  for (Event& event : events)
    event.time = std::chrono::floor<std::chrono::microseconds>(event.time);
  CHECK(tick_of(events) == 1us);
  for (Event& event : events) {
    const auto count =
        std::chrono::floor<std::chrono::milliseconds>(event.time).time_since_epoch().count();
    const double seconds = static_cast<double>(count) / 1000;
    event.time =
        Time{in_seconds ? std::chrono::seconds{count / 1000} +
                              100ns * std::lround((seconds - std::floor(seconds)) * 1e7)
                        : Duration{static_cast<std::int64_t>(static_cast<double>(count) * 1e6)}};
  }
  CHECK(tick_of(events) == 1ms);
}
