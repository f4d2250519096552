#pragma once

#include <vector>

#include <durcast/engine/engine.hpp>

namespace durcast::detail {

class SymbolEngine;

/// Takes a snapshot of one moment in small steps, while the engine goes on: each symbol is saved
/// before its next event, or by `save_some` if that comes sooner.
class SnapshotBuilder {
 public:
  /// `wanted` says which symbols to save, in order of appearance; empty means all. The other
  /// symbols stay empty strings.
  SnapshotBuilder(EngineState& engine, const std::vector<bool>& wanted);

  /// Call it before the symbol's state changes.
  void save_symbol(Symbol symbol);
  /// Saves up to `count` symbols, and returns true once all are saved.
  bool save_some(std::size_t count);
  EngineSnapshot finish();

 private:
  EngineState* engine_;
  EngineSnapshot snapshot_;
  /// By symbol index: one more than its index in the snapshot, or 0 if it needs no saving.
  std::vector<std::size_t> places_;
  std::size_t next_ = 0;
};

/// Whether the two markets number their sessions alike.
bool is_same_market(const Market& one, const Market& other);
/// Loads the saved parts of a symbol that `max_new_symbols` kept out, now that it is admitted.
void load_unused_parts(SymbolEngine& symbol);
/// Does the work of `Engine::restore`.
void restore_state(EngineState& state, const EngineSnapshot& snapshot);

}  // namespace durcast::detail
