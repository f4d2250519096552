#pragma once

#include <string>

#include <durcast/engine/backtest.hpp>

namespace durcast::cli {

/// The test durations themselves, and the daily curve that the models share.
std::string duration_figures(const StreamResult& result);
std::string model_figures(const StreamResult& result, const ModelResult& model);

}  // namespace durcast::cli
