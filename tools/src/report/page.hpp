#pragma once

#include <string>

#include <durcast/feeds/feed.hpp>
#include <engine/studies/backtest.hpp>

namespace durcast::cli {

/// One HTML file of under 5 MB, with no script and nothing to fetch.
std::string report_page(std::span<const detail::StreamResult> results,
                        std::span<const detail::HorizonResult> horizons,
                        std::span<const InputInfo> inputs, const Market& market);

}  // namespace durcast::cli
