#pragma once

#include "command.hpp"

namespace durcast::cli {

/// The options of every command that estimates models.
struct TrainingArguments {
  std::string seasonal;
  std::string estimator = "filter";
  std::uint64_t max_iterations = FitOptions{}.max_iterations;
  std::uint64_t threads = 0;

  /// The options that need no checking are bound straight to the request's.
  [[nodiscard]] std::vector<Option> options(TrainingOptions& given, InputOptions& input);
  /// Validates the other options and applies them to `options`. Throws std::invalid_argument.
  void apply(TrainingOptions& options) const;
};

/// The names that --model takes, for a command's help.
std::string model_help();

}  // namespace durcast::cli
