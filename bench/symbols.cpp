// A whole market against one symbol. Each symbol has parameters of its own unless they are
// shared, and events pick their symbol at random, which is the worst order for the caches.

#include <random>

#include <malloc.h>

#include <durcast/engine/engine.hpp>

#include "support.hpp"

namespace {

using namespace durcast;

constexpr std::size_t lap = 200'000;

class SimulatedMarket {
 public:
  SimulatedMarket(std::size_t symbols, const std::string& model, double spread)
      : times_(symbols, parse_time("2024-01-01T00:00:00Z")) {
    ModelSet models;
    for (std::size_t i = 0; i < symbols; ++i) {
      ModelSpec spec = example_model(model, 1 + spread * static_cast<double>(i));
      models.streams.push_back({.symbol = "S" + std::to_string(i),
                                .resolution = std::chrono::milliseconds{1},
                                .seasonal = {SeasonalKind::spline, 0, 21'600, {{1, 1.2, 0.8, 1}}},
                                .fits = {{std::move(spec)}}});
      symbols_.emplace_back(models.streams.back().symbol);
    }
    events_.resize(lap);
    const std::size_t before = ::mallinfo2().uordblks;
    engine_ = std::make_unique<Engine>(models, Callbacks{.on_forecast = [](const Forecast& one) {
                                         benchmark::DoNotOptimize(&one);
                                       }});
    for (int i = 0; i < 8; ++i) seconds_for_a_lap();
    kilobytes_ =
        static_cast<double>(::mallinfo2().uordblks - before) / 1024 / static_cast<double>(symbols);
  }

  /// Each event is a trade that ends a spell. Making them is not timed.
  double seconds_for_a_lap() {
    for (Event& event : events_) {
      const std::size_t which = random_() % symbols_.size();
      times_[which] +=
          std::chrono::milliseconds{1 + static_cast<int>(1000 * waits_[random_() % waits_.size()])};
      event = Event::trade(symbols_[which], times_[which], {100'000'000'000}, Size::units(100));
    }
    return bench::seconds_of([this] { engine_->push(events_); });
  }

  [[nodiscard]] double kilobytes() const { return kilobytes_; }
  [[nodiscard]] Engine& engine() const { return *engine_; }

 private:
  std::vector<Symbol> symbols_;
  std::vector<Time> times_;
  std::vector<double> waits_ = bench::durations_of(example_model("log1/gengamma"), 10'000);
  std::vector<Event> events_;
  std::minstd_rand random_{1};
  std::unique_ptr<Engine> engine_;
  double kilobytes_ = 0;
};

void symbols(benchmark::State& state, const std::string& model, double spread) {
  constexpr std::size_t count = 10'000;
  SimulatedMarket many(count, model, spread);
  SimulatedMarket one(1, model, spread);
  std::vector<double> own;
  std::vector<double> baseline;
  while (state.KeepRunning()) {
    own.push_back(many.seconds_for_a_lap());
    baseline.push_back(one.seconds_for_a_lap());
  }
  bench::report_costs(state, lap, own, baseline);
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
