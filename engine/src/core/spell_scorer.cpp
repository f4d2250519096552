#include <engine/core/spell_scorer.hpp>

#include "core/stream_forecaster.hpp"

namespace durcast::detail {

struct SpellScorer::State {
  State(const StreamModels& entry, std::uint64_t seed)
      : plan(entry, {}, 0), forecaster(plan, callbacks, {.window = 2, .seed = seed}, record) {}

  Forecast record;
  StreamPlan plan;
  Callbacks callbacks;
  StreamForecaster forecaster;
};

SpellScorer::SpellScorer(const StreamModels& entry, std::uint64_t seed, std::uint64_t first_spell)
    : state_(std::make_unique<State>(entry, seed)) {
  state_->forecaster.skip(first_spell);
}
SpellScorer::~SpellScorer() = default;

void SpellScorer::open(const SpellStart& start) { state_->forecaster.open(start); }

Distribution SpellScorer::forecast() const { return state_->forecaster.forecast(0); }

Score SpellScorer::close(const Spell& spell) {
  state_->forecaster.close(spell, spell.start);
  return {state_->record.pit, state_->record.log_score};
}

std::uint64_t SpellScorer::clamps() const { return state_->forecaster.diagnostics(0).clamps; }

}  // namespace durcast::detail
