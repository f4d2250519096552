#pragma once

#include <engine/service/record_format.hpp>

#include "forecast_arguments.hpp"
#include "service_arguments.hpp"

namespace durcast::cli {

/// The options of `run`, which Python takes as its keywords.
struct RunArguments {
  [[nodiscard]] std::vector<Option> options();

  InputOptions input;
  ForecastArguments forecasts;
  std::string format;
  std::optional<double> speed;
  std::string save;
  std::string report;
  ServiceArguments service;
  ServiceOptions run{.outputs = {}, .threads = ServiceOptions::automatic_threads};
};

/// The hooks by which the command line or Python takes part in a run. `observer` and `log` may be
/// called on any thread.
struct RunFrontEnd {
  Observer observer;
  std::function<void(std::string_view)> log;
  /// Whether the run installs the process's signal handlers.
  bool handles_signals = false;
  /// If set, makes the sink that receives the records in place of standard output. Its arguments
  /// are the quantiles' levels, and whether the forecasts would have been printed.
  std::function<std::shared_ptr<detail::RecordFormat>(const std::vector<double>&, bool)> open_sink;
  /// If set, receives the engine when the run ends.
  std::function<void(const Engine&)> on_end;
  /// If set, receives the HTML report, whether or not the report is also written to a file.
  std::function<void(std::string)> on_report;
};

/// Makes a Service of the arguments, runs it, and sums up how it went.
void run_service(RunArguments& arguments, const RunFrontEnd& front_end);

}  // namespace durcast::cli
