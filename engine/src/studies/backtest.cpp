#include <map>

#include <fmt/format.h>

#include <engine/core/calendar.hpp>
#include <engine/core/spell_scorer.hpp>
#include <engine/studies/backtest.hpp>
#include <feeds/text.hpp>
#include <models/parallel.hpp>

namespace durcast::detail {
namespace {

constexpr std::size_t fewest_to_train = 30;
constexpr std::size_t fewest_to_test = 10;

/// The index of the first spell of each trading day, and then the number of spells.
std::vector<std::size_t> day_bounds(std::span<const Spell> spells) {
  std::vector<std::size_t> bounds = first_spells_of_days(spells);
  bounds.push_back(spells.size());
  return bounds;
}

std::size_t training_count(std::span<const Spell> spells, double train,
                           std::optional<Time> test_from) {
  if (test_from)
    return std::ranges::lower_bound(spells, *test_from, {}, &Spell::end) - spells.begin();
  const auto count = static_cast<double>(spells.size());
  return static_cast<std::size_t>(std::min(train < 1 ? train * count + 1e-9 : train, count));
}

void plan_folds(StreamResult& result, const BacktestOptions& options,
                std::optional<Time> test_from) {
  const std::size_t count = result.series.spells.size();
  const std::size_t train = result.train_count =
      training_count(result.series.spells, options.train, test_from);
  const std::size_t test = count - train;
  if (train < fewest_to_train || test < std::max(fewest_to_test, options.folds)) {
    result.failures.push_back(
        {"", fmt::format("too few spells: the split leaves {} of {} to train on and {} to test, "
                         "where training needs {} and the test {}{}",
                         train, count, test, fewest_to_train, fewest_to_test,
                         options.folds > 1 ? ", with one for each fold" : "")});
    return;
  }
  const std::vector<std::size_t> bounds = day_bounds(result.series.spells);
  // A day that a split cuts counts as a day on both sides of it.
  const auto after = [&](std::size_t from, Stretch stretch) {
    if (!stretch.in_days) return from + std::min(stretch.count, count - from);
    const auto later = std::span(std::ranges::upper_bound(bounds, from), bounds.end());
    return later[std::min(stretch.count, later.size()) - 1];
  };
  const auto before = [&](std::size_t end, Stretch stretch) {
    if (!stretch.in_days) return end - std::min(stretch.count, end);
    const auto earlier = std::span(bounds.begin(), std::ranges::lower_bound(bounds, end));
    return earlier[earlier.size() - std::min(stretch.count, earlier.size())];
  };
  for (std::size_t from = train; from < count; from = result.folds.back().test_end) {
    Fold& fold = result.folds.emplace_back();
    fold.train_from = options.train_window.count > 0 ? before(from, options.train_window) : 0;
    fold.test_from = from;
    fold.test_end = options.refit_every.count > 0
                        ? after(from, options.refit_every)
                        : train + result.folds.size() * test / options.folds;
  }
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

/// Calls visit(scorer, its step) for each test spell. In each fold the training spells go through
/// first, to bring the state up to the test part. It returns how often the state was clamped.
std::uint64_t stream_test_spells(const StreamResult& result, const ModelResult& model,
                                 std::uint64_t seed, const auto& visit) {
  std::uint64_t clamps = 0;
  for (std::size_t i = 0; i < result.folds.size(); ++i) {
    const Fold& fold = result.folds[i];
    // A model with a learnt state has already seen the training spells.
    const std::size_t first = model.fits[i].spec.learnt.empty() ? fold.train_from : fold.test_from;
    SpellScorer scorer(fold.models, model.fits[i], seed, result.series, first);
    for (std::size_t place = first; place < fold.test_end; ++place) {
      const SpellScorer::Step step = scorer.step();
      if (place >= fold.test_from) visit(scorer, step);
    }
    clamps += scorer.clamps();
  }
  return clamps;
}

void forecast_test_spells(const StreamResult& result, ModelResult& model, const TrainingPlan& plan,
                          std::uint64_t seed) {
  TestForecasts& into = model.forecasts;
  const auto keep = [&](const SpellScorer& /*scorer*/, const SpellScorer::Step& step) {
    plan.check_stop();
    if (const auto mean = step.forecast.mean()) into.means.push_back(*mean);
    if (into.fan.size() < TestForecasts::fan_length) {
      std::ranges::transform(TestForecasts::fan_levels, into.fan.emplace_back().begin(),
                             [&](double level) { return step.forecast.quantile(level); });
    }
    into.pits.push_back(step.score.pit);
    into.log_scores.push_back(step.score.log_score);
  };
  into.clamps = stream_test_spells(result, model, seed, keep);
  if (into.means.size() < into.pits.size()) into.means = {};
}

}  // namespace

std::optional<Time> end_of_training(const BacktestOptions& options, const Market& market) {
  if (options.train_to.empty()) return {};
  return Calendar({market.zone}, {.to = options.train_to}).selected_until();
}

std::vector<StreamResult> backtest(std::span<const SpellSeries> series,
                                   std::span<const PricePath> prices, const TrainingPlan& plan,
                                   const BacktestOptions& options) {
  std::vector<StreamResult> results(series.size());
  std::vector<SpellSeries> parts;
  const std::optional<Time> test_from = end_of_training(options, plan.market);
  for (std::size_t i = 0; i < series.size(); ++i) {
    results[i].series = series[i];
    plan_folds(results[i], options, test_from);
    for (const Fold& fold : results[i].folds) {
      parts.emplace_back(series[i]).spells =
          series[i].spells.subspan(fold.train_from, fold.test_from - fold.train_from);
    }
  }
  std::vector<TrainedStream> trained = train(parts, plan);
  auto next = trained.begin();
  std::vector<std::pair<StreamResult*, ModelResult*>> tasks;
  for (StreamResult& result : results) {
    for (TrainedStream& fold : result.folds) fold = std::move(*next++);
    drop_failures(result);
    for (ModelResult& model : result.models) tasks.emplace_back(&result, &model);
  }
  run_in_parallel(tasks.size(), plan.fit.threads, [&](std::size_t task) {
    forecast_test_spells(*tasks[task].first, *tasks[task].second, plan, options.seed);
  });
  run_in_parallel(results.size(), plan.fit.threads, [&](std::size_t i) {
    plan.check_stop();
    const std::uint32_t symbol = series[i].symbol.index();
    if (!results[i].models.empty())
      evaluate(results[i], symbol < prices.size() ? &prices[symbol] : nullptr, options.bins);
  });
  return results;
}

}  // namespace durcast::detail

void durcast::BacktestResult::visit_forecasts(
    const std::function<void(const Forecast&)>& visit) const {
  for (const StreamResult& result : streams) {
    const bool fractional =
        std::ranges::any_of(result.series.spells, detail::has_fraction, &Spell::end);
    for (const ModelResult& model : result.models) {
      detail::stream_test_spells(result, model, seed,
                                 [&](const auto& scorer, const auto& /*step*/) {
                                   Forecast record = scorer.record();
                                   record.fractional_stamps = fractional;
                                   visit(record);
                                 });
    }
  }
}
