#pragma once

#include <span>

#include <durcast/engine/horizon_scores.hpp>

#include "report/layout.hpp"

// A backtest's findings on horizon forecasts. Each is empty if there were no horizons.

namespace durcast::cli {

std::string horizons_text(std::span<const HorizonResult> results);
/// A paragraph for the top of the report.
std::string horizons_answer(std::span<const HorizonResult> results);
void add_horizons(Page& page, std::span<const HorizonResult> results, const Market& market);

}  // namespace durcast::cli
