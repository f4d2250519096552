// The first spells of a cold `adaptive`, with its trained start and without it.

#include <map>

#include <durcast/engine/engine.hpp>

#include "real_data.hpp"

namespace {

using namespace durcast;

/// Sums over the first spells of every symbol.
struct FirstSpells {
  double spells = 0;
  double log_score = 0;
  double covered = 0;
  /// Of the spells after each symbol's warm-up: the forecast means, and the waits.
  double means = 0;
  double waits = 0;
};

FirstSpells run_cold(const std::string& path, const char* session, const char* stream,
                     std::size_t spells, bool trained_start) {
  Feed feed({path});
  ModelSet models = ModelSet::cold(
      {feed.zone(), session}, {detail::with_price_source(Stream::parse(stream), feed.inputs())});
  models.new_symbols[0].fits[0].spec.cold_start =
      trained_start ? ColdStart::trained : ColdStart::untrained;
  struct Progress {
    std::size_t spells = 0;
    double mean = 0;
  };
  std::map<std::uint32_t, Progress> by_series;
  FirstSpells sums;
  const auto add = [&](const Forecast& forecast) {
    Progress& progress = by_series[forecast.series.index];
    if (++progress.spells > spells) return;
    ++sums.spells;
    sums.log_score += forecast.log_score;
    sums.covered += std::abs(forecast.pit - 0.5) < 0.45 ? 1 : 0;
    if (!forecast.warmup) {
      sums.means += progress.mean;
      sums.waits += to_seconds(forecast.duration);
    }
    progress.mean = forecast.next.mean().value_or(INFINITY);
  };
  Engine engine(models, {.on_forecast = add});
  for (std::vector<Event> events; feed.read(events);) engine.push(events);
  return sums;
}

void trained_start(benchmark::State& state, bench::Source source, const char* stream,
                   std::size_t spells = 300) {
  const std::string path = bench::real_path(state, source.file);
  while (state.KeepRunning()) {
    const FirstSpells with = run_cold(path, source.session, stream, spells, true);
    const FirstSpells without = run_cold(path, source.session, stream, spells, false);
    state.counters["gain"] = (with.log_score - without.log_score) / with.spells;
    state.counters["covered"] = with.covered / with.spells;
    state.counters["mean_ratio"] = with.means / with.waits;
  }
}

constexpr bench::Source thin_market{"thin-market-2026.csv.gz", ""};

BENCHMARK_CAPTURE(trained_start, thin_market, thin_market, "trade", 30)->Iterations(1);
BENCHMARK_CAPTURE(trained_start, ibm_2013_trade, bench::ibm_2013, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, bac_trade, bench::bac, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, spy_trade, bench::spy, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, alcoa_trade, bench::alcoa, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, gazprom_trade, bench::gazprom, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, gold_trade, bench::gold, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, bitflyer_trade, bench::bitflyer, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, oanda_price, bench::oanda, "price:0.00002")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, silver_price, bench::silver, "price:0.004")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, ibm_trade, bench::ibm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, acdm_trade, bench::acdm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, taq_trade, bench::taq, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, amzn_trade, bench::amzn, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, ibm_2013_price, bench::ibm_2013, "price:0.02")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, gold_price, bench::gold, "price:0.2")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, spy_volume, bench::spy, "volume:50000")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, gold_volume, bench::gold, "volume:50")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, binance_spot_trade, bench::binance_spot, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, binance_aggregates_trade, bench::binance_aggregates, "trade")
    ->Iterations(1);
BENCHMARK_CAPTURE(trained_start, tardis_trades_trade, bench::tardis_trades, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, es_futures_trade, bench::es_futures, "trade")->Iterations(1);
BENCHMARK_CAPTURE(trained_start, eurusd_price, bench::eurusd, "price:0.00002")->Iterations(1);

}  // namespace
