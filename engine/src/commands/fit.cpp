#include <map>
#include <set>

#include <fmt/format.h>

#include <feeds/wording.hpp>

#include "commands/thinned_input.hpp"
#include "commands/training_plan.hpp"

namespace durcast {
namespace detail {
namespace {

/// Why some pair of stream and model was fitted for no symbol at all; empty if there is no such
/// pair.
std::string unfitted_pairing(std::span<const StreamFit> streams) {
  // Thresholds differ between symbols, so a stream is identified by its index within its symbol.
  using Pairing = std::pair<std::size_t, std::string>;
  std::map<Pairing, std::string> failed;
  std::set<Pairing> fitted;
  std::size_t place = 0;
  for (std::size_t i = 0; i < streams.size(); ++i) {
    const StreamModels& entry = streams[i].models;
    place = i > 0 && streams[i - 1].models.symbol == entry.symbol ? place + 1 : 0;
    for (const Fit& fit : entry.fits) fitted.emplace(place, fit.spec.name);
    for (const ModelChoice& choice : streams[i].orders) fitted.emplace(place, choice.model);
    for (const auto& [model, reason] : streams[i].failures)
      failed.try_emplace({place, model},
                         fmt::format("{} on {}: {}", model, entry.stream.name(), reason));
  }
  for (const auto& [pairing, message] : failed) {
    if (!fitted.contains(pairing)) return message;
  }
  return {};
}

void note_fits(std::span<const StreamFit> streams, Notes& notes) {
  if (std::string fault = unfitted_pairing(streams); !fault.empty()) {
    notes.add({Note::Severity::error, std::move(fault)});
    return;
  }
  SeriesWarnings warnings;
  for (const StreamFit& stream : streams) {
    const std::string title = stream_title(stream.models.symbol, stream.models.stream.name());
    for (const FitFailure& failure : stream.failures)
      warnings.add_failure(title, failure, "fitted");
    for (const Fit& fit : stream.models.fits) warnings.add_cautions(title, fit);
  }
  warnings.tell(notes);
}

TrainingPlan plan_fit(const StreamFitRequest& request) {
  std::vector<std::string> models = {request.input.covariates.empty() ? default_plain_model
                                                                      : default_covariate_model};
  // The burst model takes no covariates, and a fixed parameter would mean something else in it.
  if (request.input.covariates.empty() && request.training.fit.fixed.empty())
    models.emplace_back(default_burst_model);
  TrainingPlan plan = plan_training(request.training, request.input, models);
  plan.keep_best_only = plan.default_models = plan.default_models && plan.models.size() > 1;
  plan.max_order = request.max_order;
  const auto has_orders = [&](const std::string& model) {
    return !order_candidates(model, plan.max_order).empty();
  };
  if (plan.max_order > 0 && std::ranges::none_of(plan.models, has_orders))
    throw std::invalid_argument(
        "`max_order` needs a model from acd to bc2 whose orders are not given");
  if (request.ahead > 0) SpellsAhead::check_count(request.ahead);
  return plan;
}

}  // namespace
}  // namespace detail

FitResult fit(const StreamFitRequest& request, const Observer& observer) {
  detail::Notes notes(observer);
  detail::TrainingPlan plan = detail::plan_fit(request);
  detail::ThinnedInput input(request.input, {.covariates = detail::takes_covariates(plan)}, notes);
  const std::vector<SpellSeries> series = input.collect();
  detail::check_series(series, plan, notes);
  plan.market = input.market();

  std::vector<StreamFit> streams;
  {
    const detail::Notes::Stage stage(notes, "Fitting");
    plan.fit.progress = [&stage](double share) { stage.update(share); };
    plan.fit.stop = observer.stop;
    for (TrainedStream& trained : detail::train(series, plan))
      streams.push_back({std::move(trained), series[streams.size()]});
    detail::check_fits(streams, request.ahead, plan.fit);
  }
  notes.check_stop();
  detail::note_fits(streams, notes);
  return {input.report(), std::move(streams)};
}

ModelSet FitResult::models() const {
  ModelSet set{.market = market};
  for (const StreamFit& stream : streams) {
    if (!stream.models.fits.empty()) set.streams.push_back(stream.models);
  }
  return set;
}

}  // namespace durcast
