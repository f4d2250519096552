#pragma once

#include <string>

#include <engine/studies/backtest.hpp>

// Each figure has a fixed number of points, so the report's size does not follow the spells'.
namespace durcast::cli {

/// The test durations themselves.
std::string duration_figures(const StreamResult& result);
std::string model_figures(const StreamResult& result, const ModelResult& model);

}  // namespace durcast::cli
