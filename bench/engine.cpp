// The cost per event through the Engine, which must depend on neither history nor window.

#include <durcast/engine/engine.hpp>
#include <engine/studies/tick_simulator.hpp>

#include "support.hpp"

namespace {

using namespace durcast;

constexpr std::size_t lap = 10'000;

ModelSet models() {
  ModelSet set;
  for (const char* stream : {"trade", "price:0.02", "volume:2000"}) {
    set.streams.push_back(
        {.stream = Stream::parse(stream),
         .resolution = std::chrono::milliseconds{1},
         .seasonal = {SeasonalKind::spline, 0, 21'600, {{2, 3, 1, 2}}},
         .fits = {{example_model("log1/gengamma", set.streams.empty() ? 1 : 12)}}});
  }
  return set;
}

/// An engine with diagnostics on, and an endless supply of ticks for it.
class Replay {
 public:
  explicit Replay(std::size_t window)
      : simulator_(models().streams[0], {}, parse_time("2024-01-01T00:00:00Z"), 1),
        engine_(
            models(),
            {.on_forecast = [](const Forecast& forecast) { benchmark::DoNotOptimize(&forecast); },
             .on_diagnostics =
                 [](const SeriesDiagnostics& one) { benchmark::DoNotOptimize(&one); }},
            {.window = window}) {}

  /// Times the next events, leaving out the making of them.
  double seconds_for(std::size_t events) {
    double seconds = 0;
    for (std::size_t done = 0; done < events; done += lap) {
      events_.clear();
      while (events_.size() < lap) simulator_.tick(events_);
      seconds += bench::seconds_of([this] { engine_.push(events_); });
    }
    return seconds;
  }

 private:
  detail::TickSimulator simulator_;
  Engine engine_;
  std::vector<Event> events_;
};

/// After this many events, against an engine's first 10,000.
void history(benchmark::State& state) {
  Replay old(1000);
  old.seconds_for(state.range(0));
  std::vector<double> own;
  std::vector<double> baseline;
  while (state.KeepRunning()) {
    own.push_back(old.seconds_for(lap));
    baseline.push_back(Replay(1000).seconds_for(lap));
  }
  bench::report_costs(state, lap, own, baseline);
}
BENCHMARK(history)->Arg(100'000)->Arg(10'000'000)->Iterations(50);

/// With this window full, against a window of 100.
void window(benchmark::State& state) {
  Replay wide(state.range(0));
  Replay narrow(100);
  wide.seconds_for(40 * state.range(0));
  std::vector<double> own;
  std::vector<double> baseline;
  while (state.KeepRunning()) {
    own.push_back(wide.seconds_for(lap));
    baseline.push_back(narrow.seconds_for(lap));
  }
  bench::report_costs(state, lap, own, baseline);
}
BENCHMARK(window)->Arg(1000)->Arg(100'000)->Iterations(200);

}  // namespace
