#include <map>

#include <fmt/format.h>

#include <engine/core/spell_scorer.hpp>
#include <engine/studies/backtest.hpp>
#include <models/parallel.hpp>

namespace durcast::detail {
namespace {

constexpr std::size_t fewest_spells = 30;

/// Spell numbers: training starts at the first, and testing runs from the second to the third.
struct Fold {
  std::size_t train_from;
  std::size_t test_from;
  std::size_t test_end;
};

std::vector<Fold> plan_folds(StreamResult& result, const BacktestOptions& options) {
  const std::size_t count = result.series.spells.size();
  const double wanted =
      options.train < 1 ? options.train * static_cast<double>(count) + 1e-9 : options.train;
  const std::size_t train = result.train_count =
      static_cast<std::size_t>(std::min(wanted, static_cast<double>(count)));
  const std::size_t test = count - train;
  if (std::min(train, test) < fewest_spells || test < options.folds) {
    result.failures.push_back(
        {"", fmt::format("too few spells: the split leaves {} of {} to train on and {} to test, "
                         "and each side needs {}{}",
                         train, count, test, fewest_spells,
                         options.folds > 1 ? ", with one for each fold" : "")});
    return {};
  }
  std::vector<Fold> folds;
  for (std::size_t fold = 0; fold < options.folds; ++fold) {
    const std::size_t from = train + fold * test / options.folds;
    const bool windowed = options.train_window > 0 && options.train_window < from;
    folds.push_back({windowed ? from - options.train_window : 0, from,
                     train + (fold + 1) * test / options.folds});
  }
  return folds;
}

/// Only a model that could be fitted in every fold has forecasts for the whole test part.
void drop_failures(StreamResult& result) {
  std::map<std::string, std::size_t> folds_fitted;
  for (const TrainedStream& fold : result.folds) {
    for (const Fit& fit : fold.models.fits) ++folds_fitted[fit.spec.name];
    for (const FitFailure& failure : fold.failures) {
      if (std::ranges::count(result.failures, failure.model, &FitFailure::model) == 0)
        result.failures.push_back(failure);
    }
  }
  for (TrainedStream& fold : result.folds) {
    std::erase_if(fold.models.fits, [&](const Fit& fit) {
      return folds_fitted[fit.spec.name] < result.folds.size();
    });
    result.models.resize(fold.models.fits.size());
    for (std::size_t i = 0; i < result.models.size(); ++i)
      result.models[i].fits.push_back(fold.models.fits[i]);
  }
}

/// The training spells go through first, unscored, to bring the state up to the test part.
void stream_fold(const StreamModels& entry, std::span<const Spell> spells, const Fold& fold,
                 const BacktestOptions& options, TestForecasts& into) {
  // A model with a learnt state has already seen the training spells.
  const std::size_t first = entry.fits[0].spec.learnt.empty() ? fold.train_from : fold.test_from;
  const auto keep = [&](std::size_t place, const Distribution& forecast, Score score) {
    options.training.check_stop();
    if (place < fold.test_from) return;
    if (const auto mean = forecast.mean()) into.means.push_back(*mean);
    if (into.fan.size() < TestForecasts::fan_length) {
      std::ranges::transform(TestForecasts::fan_levels, into.fan.emplace_back().begin(),
                             [&](double level) { return forecast.quantile(level); });
    }
    into.pits.push_back(score.pit);
    into.log_scores.push_back(score.log_score);
  };
  into.clamps += score_spells(entry, options.seed, spells.first(fold.test_end), first, keep);
}

void stream_model(StreamResult& result, std::size_t model, std::span<const Fold> folds,
                  const BacktestOptions& options) {
  TestForecasts& forecasts = result.models[model].forecasts;
  for (std::size_t fold = 0; fold < folds.size(); ++fold) {
    StreamModels alone = result.folds[fold].models;
    alone.fits = {result.models[model].fits[fold]};
    stream_fold(alone, result.series.spells, folds[fold], options, forecasts);
  }
  if (forecasts.means.size() < forecasts.pits.size()) forecasts.means = {};
}

}  // namespace

std::vector<StreamResult> backtest(std::span<const SpellSeries> series,
                                   std::span<const PricePath> prices,
                                   const BacktestOptions& options) {
  std::vector<StreamResult> results(series.size());
  std::vector<std::vector<Fold>> folds(series.size());
  std::vector<SpellSeries> parts;
  for (std::size_t i = 0; i < series.size(); ++i) {
    results[i].series = series[i];
    folds[i] = plan_folds(results[i], options);
    for (const Fold& fold : folds[i]) {
      parts.emplace_back(series[i]).spells =
          series[i].spells.subspan(fold.train_from, fold.test_from - fold.train_from);
    }
  }
  std::vector<TrainedStream> trained = train(parts, options.training);
  auto next = trained.begin();
  std::vector<std::pair<std::size_t, std::size_t>> tasks;
  for (std::size_t i = 0; i < series.size(); ++i) {
    while (results[i].folds.size() < folds[i].size())
      results[i].folds.push_back(std::move(*next++));
    drop_failures(results[i]);
    for (std::size_t model = 0; model < results[i].models.size(); ++model)
      tasks.emplace_back(i, model);
  }
  const unsigned threads = options.training.fit.threads;
  run_in_parallel(tasks.size(), threads, [&](std::size_t task) {
    const auto [i, model] = tasks[task];
    stream_model(results[i], model, folds[i], options);
  });
  run_in_parallel(results.size(), threads, [&](std::size_t i) {
    options.training.check_stop();
    const std::uint32_t symbol = series[i].symbol.index();
    if (!results[i].models.empty())
      evaluate(results[i], symbol < prices.size() ? &prices[symbol] : nullptr);
  });
  return results;
}

}  // namespace durcast::detail
