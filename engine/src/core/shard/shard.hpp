#pragma once

#include <functional>

#include "core/shard/symbol_engine.hpp"
#include "core/shard/timer_queue.hpp"

namespace durcast::detail {

/// Owns some symbols, and turns their part of each batch into records. It has no thread of its own,
/// and one thread at a time may use it.
class Shard {
 public:
  /// `rules` must outlive the shard.
  Shard(const SymbolRules& rules, std::size_t place) : rules_(&rules), place_(place) {}

  /// Only `add` allocates. A symbol's address must not change until it is removed.
  void add(SymbolEngine& symbol);
  void remove(SymbolEngine& symbol);
  /// Call it when a symbol's timers have changed other than in `run`.
  void reschedule(const SymbolEngine& symbol);

  /// `before_timers`, if it is set, is called for each symbol that runs without an event.
  void run(const Batch& batch, ShardRecords& records,
           const std::function<void(Symbol)>& before_timers);

  /// No waiting or horizon record is due before this.
  [[nodiscard]] Time next_due() const { return timers_.next_due(); }

 private:
  /// Groups the step indices by symbol in `steps_`, and notes each group's start in `firsts_`.
  void list_steps(const Batch& batch);
  [[nodiscard]] Batch::Steps steps_of(std::size_t visit) const {
    return {&steps_[firsts_[visit]], firsts_[visit + 1] - firsts_[visit]};
  }

  const SymbolRules* rules_;
  std::size_t place_;
  /// Indexed by `SymbolEngine::seat`.
  std::vector<SymbolEngine*> symbols_;
  /// Waiting and horizon records fall due by the events' stamps, and silences by the feed's time.
  TimerQueue timers_;
  TimerQueue silences_;
  RawArray<std::uint32_t> steps_;
  RawArray<std::uint32_t> firsts_;
  /// Null until it has a symbol.
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace durcast::detail
