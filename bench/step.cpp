// One model step: the state, the log score and the PIT.

#include "latent/scd_update.hpp"
#include "registry.hpp"
#include "support.hpp"

namespace {

using namespace durcast;

constexpr std::size_t spells = 20'000;

void step(benchmark::State& state, const std::string& name, double resolution) {
  const ModelSpec spec = name == "log1/gengamma" ? bench::yardstick() : example_model(name, 25);
  const std::vector<double> own = bench::durations_of(spec, spells, resolution);
  const std::vector<double> other = bench::durations_of(bench::yardstick(), spells);
  Forecaster forecaster{Model(spec)};
  const Context context{.marks = {100, 2}};
  bench::TextbookStep textbook(bench::yardstick());
  if (name == "log1/gengamma" && resolution == 0) {
    double worst = 0;
    for (const double x : own)
      worst = std::max(worst, std::abs(forecaster.observe({x, 0}).pit - textbook(x).pit));
    state.counters["cdf_error"] = worst;
  }
  bench::compare(
      state, spells,
      [&] {
        for (const double x : own)
          benchmark::DoNotOptimize(forecaster.observe({x, resolution}, context));
      },
      [&] {
        for (const double x : other) benchmark::DoNotOptimize(textbook(x));
      });
}

/// Every recursion with one distribution, and every distribution with one recursion.
// NOLINTNEXTLINE(bugprone-throwing-static-initialization): as BENCHMARK registers its own.
const bool registered = [] {
  std::vector<std::string> names = {"acd/gengamma",
                                    "log2/gengamma",
                                    "bc/gengamma",
                                    "bc1/gengamma",
                                    "bc2/gengamma",
                                    "tacd/gengamma",
                                    "constant/gengamma",
                                    "gv-acd/lognormal",
                                    "gv-log1/lognormal",
                                    "scd/weibull",
                                    "scd/gamma",
                                    "scd-leverage/weibull",
                                    "svd",
                                    "adaptive",
                                    "adaptive-linear"};
  for (const auto& law : distribution_names()) names.push_back("log1/" + std::string(law));
  for (const std::string& name : names) {
    benchmark::RegisterBenchmark(("step/" + name).c_str(), step, name, 0.0)->Iterations(40);
    benchmark::RegisterBenchmark(("step/" + name + "/1s_clock").c_str(), step, name, 1.0)
        ->Iterations(40);
  }
  return true;
}();

/// The baseline is the scalar form.
void scd_vector(benchmark::State& state, double kappa, double gamma, double resolution) {
  const auto law = detail::find_law("gengamma").build(detail::Values{kappa, gamma});
  const detail::LogGammaDensity<double> density(kappa, gamma);
  std::vector<Wait> waits;
  for (const double x : bench::durations_of(example_model("scd/weibull", 25), spells))
    waits.emplace_back(x, resolution);
  bench::compare(
      state, spells,
      [&] {
        for (const Wait& wait : waits)
          benchmark::DoNotOptimize(scd_update_vector(law, density, wait, 3.2, 0.3));
      },
      [&] {
        for (const Wait& wait : waits)
          benchmark::DoNotOptimize(scd_update_scalar(law, wait, 3.2, 0.3));
      });
}

BENCHMARK_CAPTURE(scd_vector, weibull, 1, 0.93, 0);
BENCHMARK_CAPTURE(scd_vector, weibull_1s_clock, 1, 0.93, 1);
BENCHMARK_CAPTURE(scd_vector, gamma, 0.95, 1, 0);
BENCHMARK_CAPTURE(scd_vector, gamma_1s_clock, 0.95, 1, 1);

}  // namespace
