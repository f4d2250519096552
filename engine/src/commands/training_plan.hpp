#pragma once

#include <engine/commands/notes.hpp>
#include <engine/studies/training.hpp>

namespace durcast::detail {

/// Checks the options, and takes `default_models` if they name none. Throws std::invalid_argument.
TrainingPlan plan_training(const TrainingOptions& options, const InputOptions& input,
                           const std::vector<std::string>& default_models);
bool takes_covariates(const TrainingPlan& plan);

/// Throws std::invalid_argument if the plan needs times of day that the series lack, and
/// std::runtime_error if there are no series. Warns of an opening window without spells.
void check_series(std::span<const SpellSeries> series, const TrainingPlan& plan, Notes& notes);

}  // namespace durcast::detail
