#pragma once

#include <durcast/engine/service.hpp>

#include "dashboard/history.hpp"

// A run's state as JSON and as Prometheus metrics.
namespace durcast::cli {

enum class SymbolState : std::uint8_t { alarm, gap, quiet, warming_up, closed, ok };
std::string_view state_name(SymbolState state);
/// The symbol's alarms that have not cleared.
std::vector<Alarm> raised_alarms(const SymbolView& view);
/// The most urgent state that the symbol is in.
SymbolState state_of(const SymbolView& view);

/// As `Forecast::volatility`: over the whole of the open spell.
std::optional<double> volatility_of(const Waiting& wait);

/// The levels of the horizons' quantiles in the page, its JSON and the metrics.
inline constexpr std::array shown_levels = {0.05, 0.5, 0.95};

/// A symbol now, and over the last five minutes.
struct SymbolReport : SymbolView {
  SymbolHistory::Stretch recent;
};

/// Builds one document from the status and then from each symbol.
class Document {
 public:
  virtual ~Document() = default;
  virtual void add(const SymbolReport& view) = 0;
  virtual std::string finish() = 0;
};

std::unique_ptr<Document> json_snapshot(const ServiceStatus& status);
/// Only this many symbols get per-symbol metrics.
inline constexpr std::size_t most_symbols_in_metrics = 10'000;
std::unique_ptr<Document> prometheus_metrics(const ServiceStatus& status);

}  // namespace durcast::cli
