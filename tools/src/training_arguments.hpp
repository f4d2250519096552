#pragma once

#include <engine/studies/training.hpp>

#include "command.hpp"

namespace durcast::cli {

/// The options of every command that estimates models.
struct TrainingArguments {
  detail::TrainingOptions given;
  std::string seasonal;
  std::string estimator = "filter";
  std::uint64_t max_iterations = FitOptions{}.max_iterations;
  std::uint64_t threads = 0;

  [[nodiscard]] std::vector<Option> options(const std::string& default_models);
  /// Throws std::invalid_argument.
  [[nodiscard]] detail::TrainingOptions checked(
      const std::vector<std::string>& default_models) const;
};

bool uses_covariates(const detail::TrainingOptions& options);

/// The names that --model takes, for a command's help.
std::string model_help();

/// Throws std::invalid_argument if the options need a clock that the series lack. Warns of an
/// opening window without spells.
void check_clock(std::span<const detail::SpellSeries> series,
                 const detail::TrainingOptions& options);

}  // namespace durcast::cli
