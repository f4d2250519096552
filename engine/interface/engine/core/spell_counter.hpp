#pragma once

#include <memory>
#include <span>
#include <vector>

#include <durcast/engine/thinning.hpp>

namespace durcast::detail {

/// Counts the spells that a Thinner would make of `ThinnerOptions::streams`. It is quick for many
/// streams that differ only in a threshold that rises from each to the next.
class SpellCounter {
 public:
  /// Throws std::invalid_argument.
  explicit SpellCounter(const ThinnerOptions& options);
  ~SpellCounter();

  void push(std::span<const Event> events);

  [[nodiscard]] const EventCounts& counts() const;
  /// The selected symbols, in order of appearance.
  [[nodiscard]] std::vector<Symbol> symbols() const;
  /// The spell count of each stream, for a symbol from `symbols`.
  [[nodiscard]] std::vector<std::uint64_t> spells(Symbol symbol) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
