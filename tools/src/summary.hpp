#pragma once

#include <string>
#include <vector>

#include <durcast/engine/service.hpp>

#include "silence_alarms.hpp"

// What commands say on standard error when they have read their input.
namespace durcast::cli {

/// The events read and skipped, the spells, and the closures that were found.
void note_events(const EventCounts& counts, const Market& market, const FoundHours& found);
/// For when no zone was given. A calendar's times are instants, so ticks in local time that are
/// read as UTC miss its hours.
void warn_of_calendar_zone(const EventCounts& counts, const Market& market);
/// What the readers have to say, such as the rows that they left out.
void note_reading(const Feed& feed);
/// How a live run's counts add up.
void note_totals(const EventTotals& totals);
void note_losses(std::span<const OutputStatus> outputs);
void note_trade_prices();
/// Warns of each --symbol that was never seen, and throws if none was.
void check_selected_symbols(const Selection& selection, const std::vector<Symbol>& seen);
/// A PIT histogram and a verdict for each model.
void note_diagnostics(Engine& engine);

/// How each horizon's volatility compared with the clock.
void note_horizons(Engine& engine);
/// When the first silence alarms were raised.
void note_silences(const SilenceAlarms& silences);

/// The first few names, and how many more there are.
std::string symbol_list(const std::vector<std::string>& names);

}  // namespace durcast::cli
