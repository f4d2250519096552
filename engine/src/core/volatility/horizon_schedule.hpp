#pragma once

#include "core/volatility/symbol_clock.hpp"

// When a symbol's horizon forecasts are due: at each open, and at each whole multiple of the step
// while the market is open and the symbol has a price.

namespace durcast::detail {

/// Throws std::invalid_argument for a horizon or a step outside the limits. Returns the step, which
/// is zero without horizons.
Duration checked_horizon_step(const EngineOptions& options);

/// Call when the symbol has a price again, to restart its forecasts.
void start_horizon_rows(SymbolClock& clock, const KnownHours& hours);
/// When the next forecasts are due; Time::max() if never.
Time horizon_rows_due(const SymbolClock& clock);
/// Makes the forecasts that are due next, or none if the symbol cannot be forecast then. `period`
/// is the calendar's period at the due time.
std::span<const HorizonForecast> make_horizon_rows(SymbolClock& clock, const KnownHours& hours,
                                                   const Period& period);

/// Advances a copy of a SymbolClock to any time from its latest event on, and forecasts there. In a
/// closed market the forecasts are for the next open. They are empty if regular rows would have
/// stopped.
std::vector<HorizonForecast> rows_at(SymbolClock& copy, const KnownHours& hours,
                                     const Period& period, Time time, const RestOfDay& rest,
                                     std::shared_ptr<const VolumePath>& volume);

}  // namespace durcast::detail
