#pragma once

#include <feeds/zone.hpp>

#include "dashboard/snapshot.hpp"
#include "flags.hpp"

// The dashboard's parts, as HTML in which every name is escaped.
namespace durcast::cli {

/// The service's faults, with the options that they name as flags.
inline std::vector<std::string> faults_of(const ServiceStatus& status) {
  std::vector<std::string> faults = status.faults();
  for (std::string& fault : faults) fault = in_flags(fault);
  return faults;
}

/// Which symbols the overview lists, and in what order.
struct Listing {
  /// Text that a symbol's name must contain, ignoring case.
  std::string find;
  /// A state's name, or "trouble" for any that is worse than warming up.
  std::string state;
  /// A column's key; otherwise the most pressing come first.
  std::string sort;
  bool reverse = false;
};

/// Whether a symbol's name contains `search`, ignoring case and the spaces around the search.
bool name_matches(Symbol symbol, std::string_view search);

// Each panel is a list of HTML elements, whose ids name the parts of the page that they fill.

/// The run's health, its clock and its counts.
std::string status_panel(const ServiceStatus& status);
/// Every symbol's alarms, and a row for each stream of the first symbols that are listed.
std::unique_ptr<Document> overview_panel(const ServiceStatus& status, Listing listing);
std::string symbol_panel(const SymbolView& view, const SymbolHistory& history,
                         const ServiceStatus& status);
/// A part of the symbol's panel.
std::string history_panel(const SymbolHistory& history, const ServiceStatus& status);

/// Such as "since 2024-01-02 09:30:00, trades arrive faster than forecast".
std::string alarm_text(const Alarm& alarm, const detail::Zone& zone);

/// Such as "850 µs", "12.5 s" or "3.2 days".
std::string seconds_text(double seconds);
std::string volatility_text(std::optional<double> volatility);
std::string lag_text(const SymbolTraffic& traffic);
std::string symbol_html(Symbol symbol);
std::string state_html(SymbolState state);

}  // namespace durcast::cli
