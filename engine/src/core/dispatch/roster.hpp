#pragma once

#include <deque>
#include <memory_resource>

#include "core/shard/symbol_engine.hpp"

namespace durcast::detail {

/// An engine's symbols: which of them get models, and the state of those that have any. A name that
/// is not selected, or finds no room, costs a few bytes.
class Roster {
 public:
  explicit Roster(EngineState& engine);

  /// Null unless the symbol has a stream or a SymbolClock.
  [[nodiscard]] SymbolEngine* used(Symbol symbol) const {
    return symbol.index() < used_.size() ? used_[symbol.index()] : nullptr;
  }
  /// Two-stage prefetch for many symbols: the entry in `used_` for a later event, and the dispatch
  /// state that such an entry points to for a nearer one.
  void prefetch_for(std::span<const Event> coming) const {
    constexpr std::size_t step = 6;
    if (coming.size() <= 2 * step) return;
    if (const std::size_t index = coming[2 * step].symbol.index(); index < used_.size())
      __builtin_prefetch(static_cast<const void*>(&used_[index]));
    if (const SymbolEngine* const symbol = used(coming[step].symbol))
      prefetch_to_write(&symbol->dispatch);
  }
  /// Null unless the symbol has state, which may be only what a snapshot held for it.
  [[nodiscard]] SymbolEngine* find(Symbol symbol) const {
    return symbol.index() < entries_.size() ? entries_[symbol.index()].state : nullptr;
  }
  /// Creates the symbol's state if it has none.
  SymbolEngine& state_of(Symbol symbol);
  /// Sets the symbol up if it is selected and `max_new_symbols` allows. Returns `used(symbol)`.
  SymbolEngine* admit(Symbol symbol, Time time);
  /// Whether the symbol is selected, but not yet admitted.
  [[nodiscard]] bool awaits_room(Symbol symbol) const;

  [[nodiscard]] std::pmr::deque<SymbolEngine>& all() { return states_; }
  [[nodiscard]] bool limit_passed() const { return limit_passed_; }

 private:
  struct Entry {
    SymbolEngine* state = nullptr;
    bool had_room = false;
  };

  /// Evicts one symbol that counts against `max_new_symbols` and has been silent for 30 days, if
  /// any.
  void expire_one(Time time);

  /// Both are by symbol index. Every event reads `used_`, so its entries are kept small.
  std::vector<SymbolEngine*> used_;
  std::vector<Entry> entries_;
  EngineState& engine_;
  /// Null unless the market has an opening window.
  std::unique_ptr<Calendar> window_hours_;
  /// Keeps the symbols on few pages of memory.
  std::pmr::monotonic_buffer_resource memory_;
  std::pmr::deque<SymbolEngine> states_{&memory_};
  std::size_t new_symbols_ = 0;
  bool limit_passed_ = false;
  /// On `expiry_day_`, the first `expiry_place_` symbols in order of appearance cannot expire.
  std::chrono::sys_days expiry_day_;
  std::size_t expiry_place_ = 0;
};

}  // namespace durcast::detail
