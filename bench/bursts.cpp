// The burst model: its fit and its forecasts on real ticks, and its step against `adaptive`'s.

#include <engine/studies/training.hpp>
#include <models/blocks.hpp>
#include <models/random.hpp>

#include "real_data.hpp"
#include "support.hpp"

namespace {

using namespace durcast;

constexpr const char* burst_model = "acd+bursts/burr";
constexpr const char* plain_model = "log1/gengamma";

StreamModels fitted(const bench::RealStream& real, std::size_t count,
                    std::vector<std::string> models) {
  const SpellSeries series{real.symbol, real.stream, std::span(real.spells).first(count)};
  detail::TrainingPlan plan;
  plan.market = real.market;
  plan.models = std::move(models);
  return detail::train({&series, 1}, plan).front().models;
}

struct Outcome {
  double log_score = 0;
  /// The sum of the forecast means over that of the waits.
  double mean_ratio = 0;
};

/// Streams the sample up to the spell `end`, and judges the forecasts from the spell `first` on.
Outcome judge(const Fit& fit, const Sample& sample, std::size_t first, std::size_t end) {
  Forecaster forecaster{Model(fit.spec)};
  double scores = 0;
  double means = 0;
  double seconds = 0;
  for (std::size_t i = 0; i < end; ++i) {
    const double mean = forecaster.forecast(sample.contexts[i]).mean().value_or(0);
    const Wait wait(sample.seconds[i], sample.resolution);
    const double score = forecaster.observe(wait, sample.contexts[i]).log_score;
    if (i < first) continue;
    scores += score;
    means += mean;
    seconds += wait.seconds;
  }
  return {scores / static_cast<double>(end - first), means / seconds};
}

/// The sample with each wait from the spell `first` on so many times as long.
Sample changed(Sample sample, std::size_t first, double factor) {
  for (std::size_t i = first; i < sample.seconds.size(); ++i)
    sample.seconds[i] =
        factor * (sample.seconds[i] + sample.resolution * (detail::uniform_draw(1, i) - 0.5));
  return sample;
}

/// Fits on two thirds of the first 60,000 spells, and tests on the rest. `halt`, `faster` and
/// `slower` are mean ratios over the 1,000 spells after one wait of 1,000 mean waits, and after all
/// waits become a tenth and a hundred times as long. `faster_later` is for the second half of them.
/// Each is relative to that with no such change.
void bursts_on_ticks(benchmark::State& state, bench::Source source, const char* stream) {
  const bench::RealStream real = bench::read_stream(state, source, stream);
  while (state.KeepRunning()) {
    const std::size_t count = std::min<std::size_t>(real.spells.size(), 60'000);
    const std::size_t split = 2 * count / 3;
    const StreamModels entry = fitted(real, split, {burst_model, plain_model});
    const Fit& own = entry.fits.at(0);
    const Fit& plain = entry.fits.at(1);
    const Sample sample = detail::sample_of(std::span(real.spells).first(count), entry);
    const Outcome test = judge(own, sample, split, count);
    auto& counters = state.counters;
    counters["converged"] = own.converged ? 1 : 0;
    counters["train_means"] = own.mean_ratio.value_or(0);
    counters["test_means"] = test.mean_ratio;
    counters["gain"] = test.log_score - judge(plain, sample, split, count).log_score;

    const std::size_t end = std::min(count, split + 1000);
    const double usual = judge(own, sample, split, end).mean_ratio;
    Sample halted = sample;
    halted.seconds[split - 1] =
        1000 * own.spec.scale * std::exp(sample.contexts[split - 1].log_season);
    counters["halt"] = judge(own, halted, split, end).mean_ratio / usual;
    counters["slower"] = judge(own, changed(sample, split, 100), split, end).mean_ratio / usual;
    const Sample faster = changed(sample, split, 0.1);
    const Outcome sped = judge(own, faster, split, end);
    counters["faster"] = sped.mean_ratio / usual;
    counters["faster_later"] = judge(own, faster, (split + end) / 2, end).mean_ratio /
                               judge(own, sample, (split + end) / 2, end).mean_ratio;
    counters["faster_gain"] = sped.log_score - judge(plain, faster, split, end).log_score;
  }
}

BENCHMARK_CAPTURE(bursts_on_ticks, amzn, bench::amzn, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, ibm_2013, bench::ibm_2013, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, bac, bench::bac, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, spy, bench::spy, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, gazprom, bench::gazprom, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, gold, bench::gold, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, bitflyer, bench::bitflyer, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, tardis, bench::tardis_trades, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, ibm, bench::ibm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, acdm, bench::acdm, "trade")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, amzn_price, bench::amzn, "price:0.05")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, ibm_2013_volume, bench::ibm_2013, "volume:1000")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, ibm_price, bench::ibm, "price:0.125")->Iterations(1);
BENCHMARK_CAPTURE(bursts_on_ticks, ibm_volume, bench::ibm, "volume:10000")->Iterations(1);

/// Each spell's score, the next forecast and its three default quantiles, in blocks as an Engine
/// takes them. A block of one is a live tick. The baseline is `adaptive`.
void burst_step(benchmark::State& state, bench::Source source) {
  using detail::SpellBlock;
  static constexpr std::array levels = {0.05, 0.5, 0.95};
  const bench::RealStream real = bench::read_stream(state, source, "trade");
  if (real.spells.empty()) return;
  const std::size_t count = std::min<std::size_t>(real.spells.size() - 1, 20'000);
  const StreamModels entry = fitted(real, count, {burst_model});
  const Sample sample = detail::sample_of(std::span(real.spells).first(count + 1), entry);
  SpellBlock block{.count = static_cast<std::size_t>(state.range())};
  block.resolutions.fill(sample.resolution);
  detail::BlockScores scores;
  SpellBlock::Column<Distribution> forecasts;
  for (std::size_t i = 0; i < forecasts.size(); ++i) scores.forecasts.at(i) = &forecasts.at(i);
  std::vector<double> quantiles(levels.size() * SpellBlock::capacity + 8);
  const auto steps_of = [&](const ModelSpec& spec) {
    return [&, model = std::make_shared<Forecaster>(Model(spec, levels))] {
      for (std::size_t first = 0; first + block.count <= count; first += block.count) {
        std::copy_n(&sample.seconds[first], block.count, block.seconds.begin());
        std::copy_n(&sample.contexts[first], block.count + 1, block.contexts.begin());
        block.prepare_waits();
        detail::Blocks::run(*model, block, scores);
        detail::Blocks::find_quantiles({scores.forecasts.data(), block.count}, levels,
                                       quantiles.data());
        benchmark::DoNotOptimize(quantiles.data());
      }
    };
  };
  bench::compare(state, count, steps_of(entry.fits.at(0).spec),
                 steps_of(example_model("adaptive")));
}
BENCHMARK_CAPTURE(burst_step, amzn, bench::amzn)->Arg(1)->Arg(32)->Iterations(20);
BENCHMARK_CAPTURE(burst_step, spy, bench::spy)->Arg(1)->Arg(32)->Iterations(20);
BENCHMARK_CAPTURE(burst_step, ibm, bench::ibm)->Arg(1)->Arg(32)->Iterations(20);

}  // namespace
