#pragma once

#include <memory>

#include <durcast/engine/model_set.hpp>

namespace durcast::detail {

/// Runs an entry's first model over ready spells, by the same code as an Engine.
class SpellScorer {
 public:
  /// `first_spell` is the number of the first spell that it will see, which keys the PITs' draws.
  SpellScorer(const StreamModels& entry, std::uint64_t seed, std::uint64_t first_spell);
  ~SpellScorer();

  void open(const SpellStart& start);
  /// The forecast for the open spell.
  [[nodiscard]] Distribution forecast() const;
  /// Scores that spell, and learns from it.
  Score close(const Spell& spell);
  [[nodiscard]] std::uint64_t clamps() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
