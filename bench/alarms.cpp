// How often alarms are false, and how soon they come, at the default of one in 100,000 spells.

#include <durcast/models/alarm.hpp>
#include <durcast/models/fit.hpp>

#include "support.hpp"

namespace {

using namespace durcast;

/// `adaptive` first learns the process; any other model is the process.
Model watcher_of(const ModelSpec& truth, bool adaptive) {
  return Model(adaptive ? fit({.seconds = bench::durations_of(truth, 20'000)}, "adaptive").spec
                        : truth);
}

void false_alarms(benchmark::State& state, const char* process, bool adaptive) {
  constexpr int spells = 10'000'000;
  Forecaster forecaster(watcher_of(example_model(process), adaptive));
  Simulator simulator(example_model(process), 2);
  ChangeDetector detector;
  while (state.KeepRunning()) {
    int alarms = 0;
    for (int i = 0; i < spells; ++i) {
      if (detector.add(forecaster.observe({simulator.next(), 0}).pit) ==
          ChangeDetector::Change::raised)
        ++alarms;
    }
    state.counters["per_10m_spells"] = alarms;
  }
}
BENCHMARK_CAPTURE(false_alarms, log1_gengamma, "log1/gengamma", false)->Iterations(1);
BENCHMARK_CAPTURE(false_alarms, adaptive, "log1/gengamma", true)->Iterations(1);

/// The spells from a jump in the rate of arrivals to the alarm, given up after 5,000.
void alarm_delay(benchmark::State& state, const char* process, bool adaptive) {
  constexpr int runs = 201;
  constexpr int timeout = 5000;
  const auto factor = static_cast<double>(state.range(0));
  const Model model = watcher_of(example_model(process), adaptive);
  while (state.KeepRunning()) {
    std::vector<double> delays;
    for (std::uint64_t seed = 2; delays.size() < runs; ++seed) {
      Forecaster forecaster(model);
      Simulator simulator(example_model(process), seed);
      ChangeDetector detector;
      for (int i = 0; i < 1000; ++i) detector.add(forecaster.observe({simulator.next(), 0}).pit);
      if (detector.raised()) continue;
      int delay = 0;
      for (; !detector.raised() && delay < timeout; ++delay)
        detector.add(forecaster.observe({simulator.next() / factor, 0}).pit);
      delays.push_back(delay);
    }
    state.counters["median"] = bench::median(delays);
    state.counters["caught"] = 1 - static_cast<double>(std::ranges::count(delays, timeout)) / runs;
  }
}
BENCHMARK_CAPTURE(alarm_delay, constant_exponential, "constant/exponential", false)
    ->Arg(2)
    ->Arg(10)
    ->Iterations(1);
BENCHMARK_CAPTURE(alarm_delay, acd_exponential, "acd/exponential", false)
    ->Arg(2)
    ->Arg(10)
    ->Iterations(1);
BENCHMARK_CAPTURE(alarm_delay, log1_gengamma, "log1/gengamma", false)
    ->Arg(2)
    ->Arg(10)
    ->Iterations(1);
BENCHMARK_CAPTURE(alarm_delay, scd_weibull, "scd/weibull", false)->Arg(2)->Arg(10)->Iterations(1);
BENCHMARK_CAPTURE(alarm_delay, adaptive_on_poisson, "constant/exponential", true)
    ->Arg(2)
    ->Arg(10)
    ->Iterations(1);

}  // namespace
