// The time to get an outlook and three quantiles from it, after five days of one stock.

#include <durcast/engine/engine.hpp>
#include <models/random.hpp>

#include "support.hpp"

namespace {

using namespace durcast;
using namespace std::chrono_literals;

/// Poisson trades on a random walk, up to ten in the morning of the sixth day.
std::vector<Event> stock_trades() {
  const Symbol symbol("A");
  const Time start = parse_time("2024-01-08T00:00:00Z");
  std::vector<Event> trades;
  std::int64_t cents = 10'000;
  for (Time time = start; time < start + 7 * 24h + 10h;) {
    const auto draw = [&trades](std::uint64_t use) {
      return detail::uniform_draw(use, trades.size());
    };
    time += Duration{std::llround(-2e9 * std::log(draw(1)))};
    cents += draw(2) < 0.5 ? -1 : 1;
    trades.push_back(Event::trade(symbol, time, {cents * 10'000'000},
                                  Size::units(100 * std::llround(1 - 3 * std::log(draw(3))))));
  }
  return trades;
}

void outlook_quantiles(benchmark::State& state, const std::vector<Duration>& horizons,
                       const auto& question) {
  static const std::vector<Event> trades = stock_trades();
  Engine engine(ModelSet::cold({"UTC", "09:30-16:00"}), {}, {.horizons = horizons});
  engine.push(trades);
  const Time now = trades.back().time + 2s;
  while (state.KeepRunning()) {
    const Outlook outlook = engine.outlook(now);
    const auto law = question(outlook);
    if (!law) throw std::runtime_error("the outlook has no answer");
    for (const double level : {0.05, 0.5, 0.95}) benchmark::DoNotOptimize(law->quantile(level));
  }
}

const auto of_wait = [](const Outlook& outlook) { return outlook.wait(); };
const auto of_returns = [](const Outlook& outlook) { return outlook.returns(5min); };
const auto of_order = [](const Outlook& outlook) { return outlook.time_to_volume(50'000); };

BENCHMARK_CAPTURE(outlook_quantiles, wait, {}, of_wait);
BENCHMARK_CAPTURE(outlook_quantiles, returns, {5min}, of_returns);
BENCHMARK_CAPTURE(outlook_quantiles, time_to_volume, {5min}, of_order);
BENCHMARK_CAPTURE(outlook_quantiles, three_horizons, {1min, 5min, until_close}, of_order);

}  // namespace
