#pragma once

#include <functional>
#include <set>
#include <vector>

#include "core/volatility/symbol_clock.hpp"

namespace durcast::detail {

/// Throws std::invalid_argument for a horizon or a step outside the limits. Returns the step, which
/// is zero without horizons.
Duration checked_horizon_step(const EngineOptions& options);

/// Says which symbol's horizon forecasts are due next: at each open, and at each whole multiple of
/// the step while the market is open and the symbol has a price. At one time, the symbols come in
/// the order in which they were added. Only `add` allocates.
class HorizonQueue {
 public:
  HorizonQueue(Duration step, const MarketHours& hours) : step_(step), hours_(&hours) {}

  /// `order` places its rows among other symbols'.
  void add(SymbolClock& clock, std::size_t order);
  void remove(const SymbolClock& clock);
  /// The symbol has a price again.
  void start(SymbolClock& clock);
  /// Call it when the clock's schedule has been loaded or cleared.
  void reschedule(SymbolClock& clock);

  [[nodiscard]] Time next_due() const { return next_due_; }
  [[nodiscard]] Symbol next_symbol() const { return entries_.begin()->clock->symbol(); }
  /// Calls `visit` with the forecasts that are due next, if that symbol has any by now.
  void report_next(const std::function<void(const HorizonForecast&)>& visit);

 private:
  struct Entry {
    Time due;
    std::size_t order;
    SymbolClock* clock;

    friend bool operator<(const Entry& one, const Entry& other) {
      return one.due != other.due ? one.due < other.due : one.order < other.order;
    }
  };

  /// Moves the clock's schedule past the open that was due at this time.
  void pass_open(SymbolClock& clock, Time time) const;
  [[nodiscard]] bool trades_after_hours(const SymbolClock& clock, Time time) const;

  Time next_due_ = Time::max();
  Duration step_;
  const MarketHours* hours_;
  Period period_;
  /// Every clock has one entry, whose node is moved and never made anew.
  std::set<Entry> entries_;
  /// By symbol index.
  std::vector<std::set<Entry>::iterator> places_;
};

}  // namespace durcast::detail
