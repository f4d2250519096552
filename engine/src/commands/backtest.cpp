#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <engine/service/record_format.hpp>
#include <engine/studies/backtest.hpp>
#include <feeds/slot.hpp>
#include <feeds/wording.hpp>

#include "commands/thinned_input.hpp"
#include "commands/training_plan.hpp"

namespace durcast {
namespace detail {
namespace {

void check_request(const BacktestRequest& request) {
  constexpr std::size_t most_bins = 1000;
  const BacktestOptions& test = request.test;
  const auto require = [](bool holds, const char* message) {
    if (!holds) throw std::invalid_argument(message);
  };
  require(
      test.train > 0 && (test.train < 1 || (test.train > 1 && test.train < 1e15 &&
                                            test.train == std::floor(test.train))),
      "`train` takes a share between 0 and 1, such as 0.75 or 2/3, a number of spells, or a date");
  require(request.horizons.empty() || test.train < 1,
          "with `horizons`, `train` must be a share or a date, not a number of spells");
  require(test.folds > 0, "`folds` needs at least one fold");
  require(test.folds == 1 || test.refit_every.count == 0, "`folds` does not go with `refit_every`");
  require(test.bins >= 2 && test.bins <= most_bins, "`bins` must be from 2 to 1000");
  end_of_training(test, request.input.market);
  check_quantiles(request.quantiles);
  const HorizonRecorder checked({}, {.horizons = request.horizons});
}

/// Thins the input, follows its prices for the regressions on volatility, and records any horizons.
std::vector<SpellSeries> read_with_prices(ThinnedInput& input, const InputOptions& options,
                                          std::vector<PricePath>& prices,
                                          HorizonRecorder* horizons) {
  const Stream every_change = with_price_source({StreamKind::price, {1}}, input.inputs());
  Thinner changes({.market = input.market(),
                   .selection = options.selection,
                   .streams = {every_change},
                   .keep_bad_prints = options.keep_bad_prints},
                  [&](Symbol symbol, std::size_t /*stream*/, const Spell& spell) {
                    slot(prices, symbol.index()).add(spell);
                  });
  return input.collect([&](const Event& event) {
    changes.push(event);
    if (horizons != nullptr) horizons->push(event);
  });
}

/// Throws std::runtime_error, with the first cause, if nothing at all was tested.
void note_results(const BacktestResult& result, Notes& notes) {
  SeriesWarnings warnings;
  std::string first_failure;
  bool any_tested = false;
  const auto add_failure = [&](const std::string& title, const FitFailure& failure) {
    std::string warning = warnings.add_failure(title, failure, "tested");
    if (first_failure.empty()) first_failure = std::move(warning);
  };
  for (const StreamResult& stream : result.streams) {
    const std::string title =
        stream_title(stream.series.symbol.name(), stream.series.stream.name());
    for (const FitFailure& failure : stream.failures) add_failure(title, failure);
    for (const ModelResult& model : stream.models) {
      const auto unconverged = std::ranges::find(model.fits, false, &Fit::converged);
      warnings.add_cautions(title,
                            unconverged == model.fits.end() ? model.fits.front() : *unconverged);
      any_tested = true;
    }
  }
  for (const HorizonResult& horizon : result.horizons) {
    any_tested |= horizon.failure.empty();
    if (!horizon.failure.empty()) add_failure(horizon.title(), {"", horizon.failure});
  }
  if (!any_tested) throw std::runtime_error(first_failure);
  warnings.tell(notes);
}

}  // namespace
}  // namespace detail

std::vector<std::string> default_backtest_models() {
  return {"constant/exponential",
          "acd/exponential",
          "acd/weibull",
          "acd/gengamma",
          "log1/gengamma",
          "log1/burr",
          "log1/figm",
          "bc2/gengamma",
          "gv-log1",
          "scd/weibull",
          detail::default_burst_model,
          "adaptive"};
}

BacktestResult backtest(const BacktestRequest& request, const Observer& observer) {
  detail::Notes notes(observer);
  std::vector<std::string> models = default_backtest_models();
  if (!request.input.covariates.empty())
    models.insert(models.end(), {"log1+static/gengamma", detail::default_covariate_model});
  detail::TrainingPlan plan = detail::plan_training(request.training, request.input, models);
  detail::check_request(request);
  const BacktestOptions& test = request.test;
  detail::ThinnedInput input(request.input,
                             {detail::takes_covariates(plan), !request.horizons.empty(),
                              test.train_to.empty() ? test.train : 1, test.train_to},
                             notes);
  plan.market = input.market();
  if (input.inputs().front().unstamped &&
      (!test.train_to.empty() || test.refit_every.in_days || test.train_window.in_days))
    throw std::invalid_argument(
        "this series of durations has no times, so it cannot be split by days");
  std::unique_ptr<detail::HorizonRecorder> recorder;
  if (!request.horizons.empty()) {
    detail::require_ticks(input.inputs());
    detail::require_prices(input.inputs());
    recorder = std::make_unique<detail::HorizonRecorder>(
        plan.market, EngineOptions{.selection = request.input.selection,
                                   .seed = test.seed,
                                   .quantiles = request.quantiles,
                                   .horizons = request.horizons,
                                   .keep_bad_prints = request.input.keep_bad_prints});
  }
  std::vector<detail::PricePath> prices;
  const std::vector<SpellSeries> series =
      detail::read_with_prices(input, request.input, prices, recorder.get());

  BacktestResult result{input.report(), {}, {}, test.seed};
  if (recorder)
    result.horizons = recorder->score(test.train, detail::end_of_training(test, plan.market));
  if (series.empty() && !result.horizons.empty()) {
    result.counts = recorder->counts();
    result.found_hours = recorder->found_hours();
    detail::note_events(result.counts, plan.market, result.found_hours, notes);
  } else {
    detail::check_series(series, plan, notes);
    const detail::Notes::Stage stage(notes, "Fitting");
    plan.fit.progress = [&stage](double share) { stage.update(share); };
    plan.fit.stop = observer.stop;
    result.streams = detail::backtest(series, prices, plan, test);
  }
  notes.check_stop();
  detail::note_results(result, notes);
  result.notes = std::move(notes.all);
  return result;
}

ModelSet BacktestResult::models() const {
  ModelSet set{.market = market};
  for (const StreamResult& stream : streams) {
    if (!stream.models.empty()) set.streams.push_back(stream.folds.back().models);
  }
  return set;
}

std::string HorizonResult::title() const {
  return detail::stream_title(symbol.name(), "horizon " + detail::duration_text(horizon));
}

}  // namespace durcast
