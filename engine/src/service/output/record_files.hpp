#pragma once

#include <durcast/engine/service.hpp>

#include "service/output/file_output.hpp"

namespace durcast::detail {

// Each goes on from the marks, if they are given and are of the same file.

/// The forecasts, and with JSON Lines the other records too unless those have a file of their own.
std::unique_ptr<Output> open_forecast_file(const OutputOptions& options,
                                           const std::vector<double>& levels,
                                           const OutputMarks* resumed);
/// The records other than forecasts, as JSON Lines.
std::unique_ptr<Output> open_diagnostics_file(const OutputOptions& options,
                                              const std::vector<double>& levels,
                                              const OutputMarks* resumed);

/// The horizon forecasts, as CSV.
std::unique_ptr<Output> open_horizon_file(const std::string& path, const OutputMarks* resumed);

}  // namespace durcast::detail
