#pragma once

#include "dashboard/snapshot.hpp"

// The dashboard's parts, as HTML in which every name is escaped.
namespace durcast::cli {

/// The run's health and counts, and a row for each symbol, the most pressing first. `filter` is
/// what the names were chosen by, if anything.
std::unique_ptr<Document> overview_panel(const ServiceStatus& status, const std::string& filter);
std::string symbol_panel(const SymbolView& view);

/// Such as "850 µs", "12.5 s" or "3.2 days".
std::string seconds_text(double seconds);
std::string volatility_text(std::optional<double> volatility);
std::string lag_text(const SymbolTraffic& traffic);
std::string symbol_html(Symbol symbol);
std::string state_html(SymbolState state);

}  // namespace durcast::cli
