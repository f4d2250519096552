// `adaptive` against the fitted models on real ticks, out of sample.

#include <engine/studies/backtest.hpp>

#include "real_data.hpp"
#include "support.hpp"

namespace {

using namespace durcast;
using namespace bench;

const ModelResult& named(const StreamResult& result, const std::string& name) {
  return *std::ranges::find_if(result.models,
                               [&](const auto& model) { return model.name() == name; });
}

/// The seeds move only the PITs' draws, so the later ones need no rivals.
void report(benchmark::State& state, const SpellSeries& series, const Market& market) {
  detail::TrainingPlan plan;
  plan.market = market;
  plan.models = {"adaptive", "log1/gengamma",     "acd/gengamma",  "log1/burr",  "log1/figm",
                 "bc2/genf", "gv-log1/lognormal", "tacd/gengamma", "scd/weibull"};
  BacktestOptions options;
  const StreamResult result = detail::backtest({&series, 1}, {}, plan, options).front();
  const ModelResult& own = named(result, "adaptive");
  const ModelResult& baseline = named(result, "log1/gengamma");
  const ModelComparison& best = own.comparisons.front();
  state.SetLabel("best fitted: " + best.other);
  state.counters["n"] = static_cast<double>(own.report.n);
  state.counters["base_chi2"] = baseline.report.uniformity.statistic;
  state.counters["gain"] = own.report.mean_log_score - baseline.report.mean_log_score;
  state.counters["over_best"] = -best.log_score.mean_difference;
  state.counters["over_best_t"] = -best.log_score.robust.statistic;

  plan.models = {"adaptive"};
  std::vector<double> p_values;
  std::vector<double> significant;
  for (options.seed = 1; options.seed <= 10; ++options.seed) {
    const DiagnosticsReport report =
        detail::backtest({&series, 1}, {}, plan, options).front().models.front().report;
    p_values.push_back(report.uniformity.p);
    significant.push_back(report.level.significant);
  }
  state.counters["p_min"] = std::ranges::min(p_values);
  state.counters["p_median"] = bench::median(p_values);
  state.counters["acs_max"] = std::ranges::max(significant);
}

void calibration(benchmark::State& state, Source source, const char* stream_name) {
  const RealStream real = read_stream(state, source, stream_name);
  while (state.KeepRunning()) report(state, {real.symbol, real.stream, real.spells}, real.market);
}

BENCHMARK_CAPTURE(calibration, ibm_trade, ibm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, acdm_trade, acdm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, taq_trade, taq, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, amzn_trade, amzn, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, ibm_price, ibm, "price:0.125")->Iterations(1);
BENCHMARK_CAPTURE(calibration, acdm_price, acdm, "price:0.01")->Iterations(1);
BENCHMARK_CAPTURE(calibration, taq_price, taq, "price:0.05")->Iterations(1);
BENCHMARK_CAPTURE(calibration, amzn_price, amzn, "price:0.05")->Iterations(1);
BENCHMARK_CAPTURE(calibration, ibm_volume, ibm, "volume:10000")->Iterations(1);
BENCHMARK_CAPTURE(calibration, acdm_volume, acdm, "volume:10000")->Iterations(1);
BENCHMARK_CAPTURE(calibration, taq_volume, taq, "volume:5000")->Iterations(1);
BENCHMARK_CAPTURE(calibration, amzn_volume, amzn, "volume:1000")->Iterations(1);
BENCHMARK_CAPTURE(calibration, binance_spot, binance_spot, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, binance_aggregates, binance_aggregates, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, binance_quotes, binance_quotes, "price:0.05")->Iterations(1);
BENCHMARK_CAPTURE(calibration, tardis_trades, tardis_trades, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, tardis_quotes, tardis_quotes, "price:0.5")->Iterations(1);
BENCHMARK_CAPTURE(calibration, es_futures, es_futures, "trade")->Iterations(1);
BENCHMARK_CAPTURE(calibration, eurusd, eurusd, "price:0.00002")->Iterations(1);

}  // namespace
