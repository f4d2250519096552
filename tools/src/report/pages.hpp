#pragma once

#include <string>

#include <durcast/engine/backtest.hpp>

#include "alarm_log.hpp"
#include "report/run_trace.hpp"
#include "run_findings.hpp"

// The reports. Each is one HTML file of under 5 MB, with no script and nothing to fetch.
namespace durcast::cli {

std::string fit_page(const FitResult& result);
std::string backtest_page(const BacktestResult& result);

struct RunRecord {
  /// The inputs' names, without any passwords.
  std::vector<std::string> inputs;
  const Engine& engine;
  const RunFindings& findings;
  const AlarmLog& alarms;
  const RunTrace& trace;
};
std::string run_page(const RunRecord& run);

}  // namespace durcast::cli
