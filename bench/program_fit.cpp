// How `fit` grows with the number of symbols.

#include "program.hpp"

namespace {

/// 200 symbols against the first 20 of them. Each has its own pace, memory and shape, so the fits
/// share no table. A speedup of 0.1 is linear growth.
void fit_symbols(benchmark::State& state) {
  const bench::ScratchFolder folder;
  folder.run("mkdir few many");
  for (int i = 0; i < 200; ++i) {
    folder.run(
        fmt::format("durcast simulate --symbol S{0} --seed {0} -n 1000 --resolution 1ms --mean {1} "
                    "--param beta={2} --param gamma={3} -o many/{0}.csv && {{ [ {0} -ge 20 ] || cp "
                    "many/{0}.csv few; }}",
                    i, 1 + i % 19, 0.75 + 0.02 * (i % 7), 0.4 + 0.003 * (i * 37 % 200)));
  }
  bench::compare(
      state, 200, [&] { folder.run("durcast fit many"); }, [&] { folder.run("durcast fit few"); });
}
BENCHMARK(fit_symbols)->Iterations(1);

}  // namespace
