#pragma once

#include <memory>
#include <span>

#include <durcast/engine/engine.hpp>
#include <durcast/engine/input.hpp>

namespace durcast::detail {

/// Takes finished spells through one model, as an Engine would have.
class SpellScorer {
 public:
  /// Starts at the spell with index `first`. The spells must outlive the scorer.
  SpellScorer(const StreamModels& entry, const Fit& fit, std::uint64_t seed,
              const SpellSeries& series, std::size_t first = 0);
  SpellScorer(const SpellScorer&) = delete;
  SpellScorer& operator=(const SpellScorer&) = delete;
  ~SpellScorer();

  /// The forecast of the next spell, and its score against that spell.
  struct Step {
    Distribution forecast;
    Score score;
  };
  Step step();

  /// The record that an Engine would have made at the latest step, valid while the scorer lives.
  /// The scorer sees no ticks, so the volatility comes from the price moves alone.
  [[nodiscard]] Forecast record() const;
  /// Forecasts `count` spells from the end of the latest spell.
  [[nodiscard]] SpellsAhead ahead(std::size_t count) const;
  [[nodiscard]] std::uint64_t clamps() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
