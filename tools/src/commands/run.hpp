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

/// The part that a front end plays in a run. Its notes and its log may come on any thread.
struct RunFrontEnd {
  Observer observer;
  std::function<void(std::string_view)> log;
  /// The run takes the process's signals.
  bool handles_signals = false;
  /// If it is set, it makes the output that gets the records in place of standard output. It is
  /// given the quantiles' levels, and whether the forecasts would have been printed.
  std::function<std::shared_ptr<detail::RecordFormat>(const std::vector<double>&, bool)> open_sink;
  /// If it is set, it gets the engine at the end.
  std::function<void(const Engine&)> on_end;
  /// If it is set, it gets the report, whether or not that goes to a file too.
  std::function<void(std::string)> on_report;
};

/// Makes a Service of the arguments, runs it, and sums up how it went.
void run_service(RunArguments& arguments, const RunFrontEnd& front_end);

}  // namespace durcast::cli
