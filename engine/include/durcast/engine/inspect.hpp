#pragma once

#include <durcast/engine/input.hpp>

namespace durcast {

/// The events of one symbol, or of all.
struct TickCounts {
  std::uint64_t trades = 0;
  std::uint64_t quotes = 0;
  std::uint64_t gaps = 0;
  /// Trades with the stamp of the symbol's trade before.
  std::uint64_t ties = 0;
  /// Without any ticks, `first` is the later.
  Time first = Time::max();
  Time last = Time::min();
};

struct SymbolCounts : TickCounts {
  Symbol symbol;
  /// Price and volume streams that would suit it. Only the busiest symbols have any.
  std::vector<Stream> streams;
};

/// Its market has the session that was given, or else the one that the ticks suggest.
struct InspectResult : InputReport {
  /// The rows of a ready series of durations, for which the rest is empty.
  std::optional<std::uint64_t> durations;
  TickCounts total;
  /// The busiest first.
  std::vector<SymbolCounts> symbols;
  /// The largest tick that divides the stamps; empty if there are none.
  std::optional<Duration> trade_resolution;
  std::optional<Duration> quote_resolution;
  std::uint64_t bad_rows = 0;
};

/// Shows how an input is read. Rows that cannot be read are counted, and a fault that stops the
/// reading is a note of the severity `error`.
InspectResult inspect(const InputOptions& request, const Observer& observer = {});

}  // namespace durcast
