#pragma once

#include <engine/studies/horizon_backtest.hpp>

// A backtest's findings on horizon forecasts. Each is empty if there were no horizons.

namespace durcast::cli {

std::string horizon_title(const detail::HorizonResult& result);
std::string horizons_text(std::span<const detail::HorizonResult> results);
/// It stops soon after `room` bytes.
std::string horizons_html(std::span<const detail::HorizonResult> results, std::size_t room);

}  // namespace durcast::cli
