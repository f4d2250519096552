// A whole market against one symbol. Each symbol has parameters of its own unless they are
// shared, and events pick their symbol at random, which is the worst order for the caches.

#include <durcast/engine/engine.hpp>

#include "market.hpp"

namespace {

using namespace durcast;

void symbols(benchmark::State& state, const std::string& model, double spread) {
  constexpr std::size_t count = 10'000;
  bench::SimulatedMarket many(count, model, spread);
  bench::SimulatedMarket one(1, model, spread);
  std::vector<double> own;
  std::vector<double> baseline;
  while (state.KeepRunning()) {
    own.push_back(many.seconds_for_a_lap());
    baseline.push_back(one.seconds_for_a_lap());
  }
  bench::report_costs(state, bench::SimulatedMarket::lap, own, baseline);
  state.counters["kb_per_series"] = many.kilobytes();
  EngineSnapshot snapshot;
  state.counters["snapshot_us_per_series"] =
      1e6 / count * bench::seconds_of([&] { snapshot = many.engine().snapshot(); });
  state.counters["snapshot_kb_per_series"] =
      static_cast<double>(snapshot.symbols.front().size()) / 1024;
}
BENCHMARK_CAPTURE(symbols, log1_gengamma, "log1/gengamma", 1e-5)->Iterations(20);
BENCHMARK_CAPTURE(symbols, log1_gengamma_shared, "log1/gengamma", 0)->Iterations(20);
BENCHMARK_CAPTURE(symbols, adaptive, "adaptive", 1e-5)->Iterations(10);

}  // namespace
