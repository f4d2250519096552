// A cold `adaptive` against a cold `adaptive-linear`.

#include <numeric>

#include <durcast/models/diagnostics.hpp>
#include <models/random.hpp>

#include "real_data.hpp"
#include "support.hpp"

namespace {

using namespace durcast;

Forecaster cold_model(const char* name) { return Forecaster(Model(example_model(name))); }

double tick_of(std::span<const Spell> spells) {
  std::int64_t tick = 0;
  for (const Spell& spell : spells) tick = std::gcd(tick, spell.duration().count());
  return to_seconds(Duration{tick});
}

/// The gain in log score over the 500 spells after the middle, if from there on every wait is so
/// many times as long.
double gain_after_change(std::span<const Spell> spells, double factor) {
  Forecaster own = cold_model("adaptive");
  Forecaster linear = cold_model("adaptive-linear");
  const double tick = tick_of(spells);
  const std::size_t change = spells.size() / 2;
  double gain = 0;
  for (std::size_t i = 0; i < change + 500; ++i) {
    Context context{.marks = spells[i].start.marks};
    double seconds = spells[i].seconds;
    if (i >= change) {
      seconds = factor * (seconds + tick * (detail::uniform_draw(1, i) - 0.5));
      context.marks.nanosecond = 0;
    }
    const Wait wait(seconds, tick);
    const double difference =
        own.observe(wait, context).log_score - linear.observe(wait, context).log_score;
    if (i >= change) gain += difference / 500;
  }
  return gain;
}

/// Scores and tests are of the last third, and the tails of all spells after the warm-up.
void report_cold(benchmark::State& state, std::span<const Spell> spells) {
  Forecaster own = cold_model("adaptive");
  Forecaster without_lattice = cold_model("adaptive");
  Forecaster linear = cold_model("adaptive-linear");
  Diagnostics diagnostics(2);
  const double tick = tick_of(spells);
  const std::size_t first = 2 * spells.size() / 3;
  auto& counters = state.counters;
  for (std::size_t i = 0; i < spells.size(); ++i) {
    const Wait wait(spells[i].seconds, tick);
    Context context{.marks = spells[i].start.marks};
    const Score score = own.observe(wait, context, detail::uniform_draw(1, i));
    const double baseline = linear.observe(wait, context).log_score;
    // A random place in the second hides any lattice.
    context.marks.nanosecond = static_cast<std::int32_t>(1e9 * detail::uniform_draw(2, i));
    const double skill = without_lattice.observe(wait, context).log_score;
    if (i >= 300 && score.pit > 0.999)
      counters["tail_999"] += 1e3 / static_cast<double>(spells.size() - 300);
    if (i >= 300 && score.pit > 0.9999)
      counters["tail_9999"] += 1e4 / static_cast<double>(spells.size() - 300);
    if (i < first) continue;
    diagnostics.add(score, wait.seconds, {});
    counters["gain"] += (score.log_score - baseline) / static_cast<double>(spells.size() - first);
    counters["without_lattice"] += (skill - baseline) / static_cast<double>(spells.size() - first);
  }
  const DiagnosticsReport report = diagnostics.snapshot().cumulative();
  counters["spells"] = static_cast<double>(spells.size());
  counters["p"] = report.uniformity.p;
  counters["acs"] = report.level.significant;
  counters["faster"] = gain_after_change(spells, 0.1);
  counters["slower"] = gain_after_change(spells, 10);
}

void cold_start(benchmark::State& state, bench::Source source, const char* stream) {
  const bench::RealStream real = bench::read_stream(state, source, stream);
  while (state.KeepRunning()) report_cold(state, real.spells);
}

BENCHMARK_CAPTURE(cold_start, ibm_trade, bench::ibm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, acdm_trade, bench::acdm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, taq_trade, bench::taq, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, amzn_trade, bench::amzn, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, ibm_2013_trade, bench::ibm_2013, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, bac_trade, bench::bac, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, spy_trade, bench::spy, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, alcoa_trade, bench::alcoa, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, gazprom_trade, bench::gazprom, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, gold_trade, bench::gold, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, bitflyer_trade, bench::bitflyer, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, tardis_trades_trade, bench::tardis_trades, "trade")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, ibm_price, bench::ibm, "price:0.125")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, acdm_price, bench::acdm, "price:0.01")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, amzn_price, bench::amzn, "price:0.03")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, ibm_2013_price, bench::ibm_2013, "price:0.02")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, gold_price, bench::gold, "price:0.2")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, oanda_price, bench::oanda, "price:0.00002")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, silver_price, bench::silver, "price:0.004")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, ibm_volume, bench::ibm, "volume:10000")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, acdm_volume, bench::acdm, "volume:10000")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, alcoa_volume, bench::alcoa, "volume:20000")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, spy_volume, bench::spy, "volume:50000")->Iterations(1);
BENCHMARK_CAPTURE(cold_start, gold_volume, bench::gold, "volume:50")->Iterations(1);

/// The log score that it gives away to the true model, in the last and in the worst of a hundred
/// millions of spells.
void adaptive_long_run(benchmark::State& state) {
  const ModelSpec truth = example_model("acd/weibull", 5);
  Simulator simulator(truth, 1, 1e-3);
  Forecaster oracle{Model(truth)};
  Forecaster own = cold_model("adaptive");
  while (state.KeepRunning()) {
    for (int million = 0; million < 100; ++million) {
      double regret = 0;
      for (int i = 0; i < 1'000'000; ++i) {
        const Wait wait(simulator.next(), 1e-3);
        regret += oracle.observe(wait).log_score - own.observe(wait).log_score;
      }
      state.counters["last"] = regret / 1e6;
      state.counters["worst"] = std::max<double>(state.counters["worst"], regret / 1e6);
    }
  }
}
BENCHMARK(adaptive_long_run)->Iterations(1);

/// The baseline is `adaptive-linear`.
void adaptive_step(benchmark::State& state, bench::Source source, bool with_forecast) {
  const bench::RealStream real = bench::read_stream(state, source, "trade");
  const double tick = tick_of(real.spells);
  const auto steps_of = [&](const char* name) {
    return [&, model = std::make_shared<Forecaster>(cold_model(name))] {
      for (const Spell& spell : real.spells) {
        const Context context{.marks = spell.start.marks};
        if (with_forecast) benchmark::DoNotOptimize(model->open(context));
        benchmark::DoNotOptimize(model->observe({spell.seconds, tick}, context));
      }
    };
  };
  bench::compare(state, real.spells.size(), steps_of("adaptive"), steps_of("adaptive-linear"));
}
BENCHMARK_CAPTURE(adaptive_step, ibm, bench::ibm, false)->Iterations(20);
BENCHMARK_CAPTURE(adaptive_step, ibm_with_forecast, bench::ibm, true)->Iterations(20);
BENCHMARK_CAPTURE(adaptive_step, amzn, bench::amzn, false)->Iterations(20);
BENCHMARK_CAPTURE(adaptive_step, amzn_with_forecast, bench::amzn, true)->Iterations(20);
BENCHMARK_CAPTURE(adaptive_step, lattice, bench::taq, false)->Iterations(20);
BENCHMARK_CAPTURE(adaptive_step, lattice_with_forecast, bench::taq, true)->Iterations(20);

}  // namespace
