#pragma once

#include <string>

#include <durcast/engine/backtest.hpp>
#include <durcast/feeds/feed.hpp>

namespace durcast::cli {

/// One HTML file of under 5 MB, with no script and nothing to fetch.
std::string report_page(const BacktestResult& result);

}  // namespace durcast::cli
