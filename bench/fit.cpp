// The time of a fit, which must grow in line with the sample.

#include <durcast/models/fit.hpp>

#include "support.hpp"

namespace {

using namespace durcast;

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
