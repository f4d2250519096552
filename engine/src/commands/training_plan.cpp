#include "commands/training_plan.hpp"

#include <set>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

void check_parameters(const TrainingPlan& plan) {
  check_covariate_names(plan.covariates);
  std::set<std::string> names;
  for (const std::string& model : plan.models) {
    for (std::string& name : parameter_names(model, plan.covariates)) names.insert(std::move(name));
  }
  for (const auto& [name, value] : plan.fit.fixed) {
    if (!names.contains(name)) {
      throw std::invalid_argument(
          fmt::format("`fixed`: no model has a parameter {}; they have {}", in_quotes(name),
                      names.empty() ? "none" : fmt::to_string(fmt::join(names, ", "))));
    }
    if (std::ranges::count(plan.fit.fixed, name, &Parameter::name) > 1)
      throw std::invalid_argument(fmt::format("`fixed`: {} is given twice", in_quotes(name)));
  }
}

}  // namespace

TrainingPlan plan_training(const TrainingOptions& options, const InputOptions& input,
                           const std::vector<std::string>& default_models) {
  TrainingPlan plan{options, input.market, input.covariates};
  plan.daily_restart |= !input.market.opening_window.empty();
  plan.default_models = options.models.empty();
  plan.models.clear();
  for (const std::string& text : plan.default_models ? default_models : options.models) {
    std::string name = canonical_model_name(text);
    if (std::ranges::count(plan.models, name) == 0) plan.models.push_back(std::move(name));
  }
  if (plan.by_weekday && (plan.weekday_factor || plan.seasonal == SeasonalKind::none))
    throw std::invalid_argument(
        "`by_weekday` goes with neither `weekday_factor` nor `seasonal=none`");
  if (plan.fit.initial && *plan.fit.initial <= 0)
    throw std::invalid_argument("`initial` must be positive");
  if (!plan.covariates.empty() && !takes_covariates(plan)) {
    throw std::invalid_argument(
        "`covariates` needs a model with +static or +dynamic, such as "
        "`model=log1+dynamic/gengamma`");
  }
  check_parameters(plan);
  return plan;
}

bool takes_covariates(const TrainingPlan& plan) {
  return std::ranges::any_of(plan.models,
                             [](const std::string& name) { return uses_covariates(name); });
}

void check_series(std::span<const SpellSeries> series, const TrainingPlan& plan, Notes& notes) {
  if (series.empty()) throw std::runtime_error("too few spells to fit: the input has no events");
  const auto starts_from_window = [](const SpellSeries& one) {
    return std::ranges::any_of(one.spells,
                               [](const Spell& spell) { return spell.start.opening_mean > 0; });
  };
  if (!plan.market.opening_window.empty() && std::ranges::none_of(series, starts_from_window))
    notes.warn(
        "no day has a spell in the opening window, so each starts from the usual first mean");
  if (series.front().stamped) return;
  if (plan.seasonal.value_or(SeasonalKind::none) != SeasonalKind::none || plan.by_weekday ||
      plan.weekday_factor || plan.daily_restart) {
    throw std::invalid_argument(
        "this series of durations has no times of day, so it takes no seasonal or daily options");
  }
}

}  // namespace durcast::detail
