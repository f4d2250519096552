#pragma once

#include <span>

#include <durcast/engine/horizon_scores.hpp>

// A backtest's findings on horizon forecasts. Each is empty if there were no horizons.

namespace durcast::cli {

std::string horizons_text(std::span<const HorizonResult> results);
/// It stops soon after `room` bytes.
std::string horizons_html(std::span<const HorizonResult> results, std::size_t room);

}  // namespace durcast::cli
