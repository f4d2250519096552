#pragma once

#include <durcast/engine/input.hpp>

namespace durcast {

/// The events of one symbol, or of all.
struct TickCounts {
  std::uint64_t trades = 0;
  std::uint64_t quotes = 0;
  std::uint64_t gaps = 0;
  /// Trades with the same stamp as the symbol's previous trade.
  std::uint64_t ties = 0;
  /// Without any ticks, `first` is later than `last`.
  Time first = Time::max();
  Time last = Time::min();
};

struct SymbolCounts : TickCounts {
  Symbol symbol;
  /// Suggested price and volume streams. Only the busiest symbols have any.
  std::vector<Stream> streams;
};

/// `market` has the session that was given, or else the one that the ticks suggest.
struct InspectResult : InputReport {
  /// The row count, if the input is a series of durations. The tick statistics are then empty.
  std::optional<std::uint64_t> durations;
  TickCounts total;
  /// The busiest first.
  std::vector<SymbolCounts> symbols;
  /// The greatest common divisor of the stamps; empty if there are none.
  std::optional<Duration> trade_resolution;
  std::optional<Duration> quote_resolution;
  std::uint64_t bad_rows = 0;
};

/// Shows how an input is read. Rows that cannot be read are counted, and a fault that stops the
/// reading is a note of the severity `error`.
InspectResult inspect(const InputOptions& request, const Observer& observer = {});

}  // namespace durcast
