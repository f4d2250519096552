#pragma once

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

/// Which symbols the overview lists, and in what order. Unknown words choose nothing.
struct Listing {
  /// What their names were chosen by, if anything.
  std::string find;
  /// A state's name, or "trouble" for any that is worse than warming up.
  std::string state;
  /// name, waited, rate, volatility, alarms or gaps; otherwise the most pressing come first.
  std::string sort;
};

/// The run's health and counts, and a row for each stream of the first symbols.
std::unique_ptr<Document> overview_panel(const ServiceStatus& status, Listing listing);
std::string symbol_panel(const SymbolView& view, const SymbolHistory& history,
                         const ServiceStatus& status);
std::string history_panel(const SymbolHistory& history, const ServiceStatus& status);

/// Such as "850 µs", "12.5 s" or "3.2 days".
std::string seconds_text(double seconds);
std::string volatility_text(std::optional<double> volatility);
std::string lag_text(const SymbolTraffic& traffic);
std::string symbol_html(Symbol symbol);
std::string state_html(SymbolState state);

}  // namespace durcast::cli
