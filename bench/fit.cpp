// The time of fits, on real durations and as the sample grows.

#include <durcast/models/fit.hpp>

#include "real_data.hpp"
#include "support.hpp"

namespace {

using namespace durcast;

/// The five fits by which durcast is compared with R's ACDm, one after another.
void five_fits(benchmark::State& state) {
  Sample sample;
  for (const Spell& spell : bench::read_stream(state, bench::acdm, "trade").spells)
    sample.seconds.push_back(spell.seconds);
  while (state.KeepRunning()) {
    for (const char* name :
         {"acd/exponential", "acd/weibull", "acd/gengamma", "log1/burr", "bc2/genf"}) {
      state.counters[name] = fit(sample, name).loglik;
    }
  }
}
BENCHMARK(five_fits)->Iterations(3)->UseRealTime()->Unit(benchmark::kMillisecond);

/// A million spells, against ten fits of 100,000: a speedup of 1 is linear growth.
void fit_growth(benchmark::State& state, const std::string& name, double resolution) {
  const Sample large{.seconds = bench::durations_of(example_model(name, 25), 1'000'000, resolution),
                     .resolution = resolution};
  bench::compare(
      state, large.seconds.size(), [&] { benchmark::DoNotOptimize(fit(large, name)); },
      [&] {
        for (auto from = large.seconds.begin(); from != large.seconds.end(); from += 100'000) {
          benchmark::DoNotOptimize(
              fit({.seconds = {from, from + 100'000}, .resolution = resolution}, name));
        }
      });
}
BENCHMARK_CAPTURE(fit_growth, log1_gengamma_1s_clock, "log1/gengamma", 1)->Iterations(1);

}  // namespace
