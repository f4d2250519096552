#pragma once

#include <durcast/engine/inspect.hpp>
#include <durcast/engine/service.hpp>
#include <durcast/engine/simulate.hpp>
#include <durcast/engine/thin.hpp>

#include "input.hpp"
#include "tables.hpp"
#include "training_arguments.hpp"

// The options of the commands that wrap library functions. Python takes the same options as
// keywords. Each `call` builds a request from the options and calls the function.
namespace durcast::cli {

/// Rewrites the options that a message names for one front end: as flags, or as Python keywords.
using Wording = std::string (*)(std::string_view message);

struct InspectArguments {
  [[nodiscard]] std::vector<Option> options();

  InputOptions input;
  bool json = false;
};
std::string inspect_json(const InspectResult& result, Wording wording);
std::string inspect_text(const InspectResult& result, Wording wording);

struct ThinArguments {
  [[nodiscard]] std::vector<Option> options();
  /// Throws std::invalid_argument.
  [[nodiscard]] OutputFormat checked_format() const;
  void write(const Observer& observer) const;
  [[nodiscard]] Columns table(const Observer& observer) const;

  InputOptions input;
  std::string output = "-";
  std::string format;
};

struct SimulateArguments {
  [[nodiscard]] std::vector<Option> options();
  void write(const Observer& observer) const;
  [[nodiscard]] Columns table(const Observer& observer) const;

  SimulateRequest request;
  /// This file is not read if the request already has its models.
  std::string models_path;
  std::string stream;
  std::string output = "-";
};

struct FitArguments {
  [[nodiscard]] std::vector<Option> options();
  [[nodiscard]] FitResult call(const Observer& observer);
  /// Writes the files that were asked for. Throws std::runtime_error if the result has an error.
  void save(const FitResult& result, const Observer& observer) const;

  StreamFitRequest request;
  TrainingArguments training;
  std::string output;
  std::string residuals;
  std::string report;
  bool json = false;
};

struct BacktestArguments {
  [[nodiscard]] std::vector<Option> options();
  [[nodiscard]] BacktestResult call(const Observer& observer);
  void save(const BacktestResult& result, const Observer& observer) const;
  /// The levels of the forecasts' quantiles.
  [[nodiscard]] std::vector<double> forecast_levels() const;

  BacktestRequest request;
  TrainingArguments training;
  std::string train;
  std::vector<std::string> horizons;
  std::string quantiles;
  std::string report;
  std::string forecasts;
  std::string output;
  bool json = false;
};
std::string backtest_text(const BacktestResult& result);

}  // namespace durcast::cli
