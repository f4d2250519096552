#pragma once

#include "core/volatility/symbol_clock.hpp"

// When a symbol's horizon forecasts are due: at each open, and at each whole multiple of the step
// while the market is open and the symbol has a price.

namespace durcast::detail {

/// Throws std::invalid_argument for a horizon or a step outside the limits. Returns the step, which
/// is zero without horizons.
Duration checked_horizon_step(const EngineOptions& options);

/// The symbol has a price again.
void start_horizon_rows(SymbolClock& clock, const KnownHours& hours);
/// Time::max() if none will be.
Time horizon_rows_due(const SymbolClock& clock);
/// The forecasts that are due next, if the symbol has any by then. `period` is the calendar's at
/// that time.
std::span<const HorizonForecast> make_horizon_rows(SymbolClock& clock, const KnownHours& hours,
                                                   const Period& period);

/// Takes a copy of a clock to any time from its latest event on, and forecasts there. While the
/// market is closed, that is for the next open. Where rows would have stopped, they are empty.
std::vector<HorizonForecast> rows_at(SymbolClock& copy, const KnownHours& hours,
                                     const Period& period, Time time, const RestOfDay& rest,
                                     std::shared_ptr<const VolumePath>& volume);

}  // namespace durcast::detail
