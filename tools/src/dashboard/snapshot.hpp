#pragma once

#include "service/status.hpp"

// A run's state as JSON and as Prometheus metrics.
namespace durcast::cli {

enum class SymbolState : std::uint8_t { alarm, gap, quiet, warming_up, closed, ok };
std::string_view state_name(SymbolState state);
/// The most pressing thing that is true of it.
SymbolState state_of(const detail::SymbolView& view);

/// As `Forecast::volatility`: over the whole of the open spell.
std::optional<double> volatility_of(const Waiting& wait);

/// Why the run is not healthy; empty if it is.
std::vector<std::string> faults_of(const detail::RunStatus& status);

/// Builds one document from the status and then from each symbol.
class Document {
 public:
  virtual ~Document() = default;
  virtual void add(const detail::SymbolView& view) = 0;
  virtual std::string finish() = 0;
};

std::unique_ptr<Document> json_snapshot(const detail::RunStatus& status);
std::unique_ptr<Document> prometheus_metrics(const detail::RunStatus& status);

}  // namespace durcast::cli
