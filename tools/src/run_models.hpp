#pragma once

#include <durcast/engine/engine.hpp>

#include "forecast_arguments.hpp"

// Choosing the models for a run, and checking that they suit its input.
namespace durcast::cli {

/// The model file's models, with the command line's overrides, or cold models if there is no file.
/// Warns of each model whose mean was far off when it was fitted.
ModelSet models_to_run(const ForecastArguments& arguments, const InputOptions& input,
                       detail::Notes& notes);

/// Warns of symbols that had no model, and throws if none had one.
void check_symbols(const Engine& engine, const ModelSet& models, const std::string& path,
                   detail::Notes& notes);

/// Warns of covariates that never came.
void warn_of_covariates(const Engine& engine, detail::Notes& notes);
/// Warns where the stamps' resolution differs from the one that the models were fitted with.
void warn_of_clocks(Engine& engine, detail::Notes& notes);

}  // namespace durcast::cli
