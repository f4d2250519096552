#pragma once

#include <algorithm>
#include <vector>

#include "core/volatility/symbol_clock.hpp"

namespace durcast::detail {

/// Throws std::invalid_argument for a horizon or a step outside the limits. Returns the step, which
/// is zero without horizons.
Duration checked_horizon_step(const EngineOptions& options);

/// Says which symbol's horizon forecasts are due next: at each whole multiple of the step while it
/// has a price, and at one time in the symbols' order of appearance.
class HorizonQueue {
 public:
  HorizonQueue(Duration step, const Calendar& calendar, bool market_has_hours)
      : step_(step), calendar_(&calendar), market_has_hours_(market_has_hours) {}

  /// Makes room for one more symbol, so that nothing else allocates.
  void reserve_one() {
    if (++symbols_ > heap_.capacity()) heap_.reserve(2 * symbols_);
  }
  void schedule(SymbolClock& clock) {
    if (step_ > Duration{} && !clock.queued)
      enqueue({next_multiple(clock.rows_from(), step_), &clock});
  }
  [[nodiscard]] Time next_due() const { return next_due_; }
  void remove(SymbolClock& clock) {
    std::erase_if(heap_, [&clock](const Entry& entry) { return entry.clock == &clock; });
    std::ranges::make_heap(heap_, later);
    next_due_ = heap_.empty() ? Time::max() : heap_.front().due;
    clock.queued = false;
  }
  [[nodiscard]] Symbol next_symbol() const { return heap_.front().clock->symbol(); }

  /// Calls `visit` with the forecasts that are due next, if that symbol still has a price.
  template <class Visit>
  void report_next(const Visit& visit) {
    std::ranges::pop_heap(heap_, later);
    const auto [due, clock] = heap_.back();
    heap_.pop_back();
    next_due_ = heap_.empty() ? Time::max() : heap_.front().due;
    clock->queued = false;
    if (!period_.contains(due)) period_ = calendar_->period_at(due);
    if (!clock->has_price(due, period_, market_has_hours_)) {
      clock->interrupt();
      return;
    }
    clock->forecast(due, visit);
    enqueue({due + step_, clock});
  }

 private:
  struct Entry {
    Time due;
    SymbolClock* clock;
  };

  static bool later(const Entry& one, const Entry& other) {
    return one.due != other.due ? one.due > other.due : one.clock->order() > other.clock->order();
  }

  [[gnu::noinline]] void enqueue(const Entry& entry) {
    entry.clock->queued = true;
    heap_.push_back(entry);
    std::ranges::push_heap(heap_, later);
    next_due_ = heap_.front().due;
  }

  Time next_due_ = Time::max();
  Duration step_;
  const Calendar* calendar_;
  bool market_has_hours_;
  Period period_;
  std::size_t symbols_ = 0;
  std::vector<Entry> heap_;
};

}  // namespace durcast::detail
