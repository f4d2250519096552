#pragma once

#include <durcast/engine/engine.hpp>

#include "input.hpp"

namespace durcast::cli {

/// The options of `run` that decide what an engine forecasts.
struct ForecastArguments {
  std::string models;
  /// If set, this is used instead of the file named by `models`.
  std::shared_ptr<const ModelSet> models_in_memory;
  std::vector<std::string> cold_models;
  std::string quantiles;
  std::optional<Duration> resolution;
  std::optional<Duration> waiting_every;
  std::optional<Duration> silence_floor;
  std::optional<double> false_alarms;
  std::uint64_t max_symbols = 0;

  std::vector<std::string> horizons;
  std::optional<Duration> horizon_every;
  std::string volatility = "clock";

  // The options that need no checking are bound straight to `engine`.
  [[nodiscard]] std::vector<Option> options(EngineOptions& engine);
  [[nodiscard]] std::vector<Option> volatility_options();
  /// Validates the other options and applies them to `engine`. Throws std::invalid_argument.
  void apply(const InputOptions& input, EngineOptions& engine) const;
};

}  // namespace durcast::cli
