#include <engine/core/spell_scorer.hpp>

#include "core/shard/stream_forecaster.hpp"

namespace durcast::detail {

struct SpellScorer::State {
  State(const StreamModels& entry, std::uint64_t seed)
      : plan(entry, {}, 0), forecaster(plan, {.window = 2, .seed = seed}) {}

  void run(bool opened, const Spell& spell) {
    cuts.count = 1;
    cuts.opened[0] = opened;
    cuts.durations[0] = spell.duration();
    cuts.seconds[0] = spell.seconds;
    cuts.starts[0] = spell.start;
    cuts.starts[0].time = spell.end;
    cuts.prices[0] = spell.price;
    cuts.moves[0] = spell.move;
    records.others.clear();
    forecaster.run(cuts, {records, {}, 0}, room);
  }

  StreamPlan plan;
  StreamForecaster forecaster;
  ShardRecords records;
  Cuts cuts{};
  ForecastingRoom room;
};

SpellScorer::SpellScorer(const StreamModels& entry, std::uint64_t seed, std::uint64_t first_spell)
    : state_(std::make_unique<State>(entry, seed)) {
  state_->forecaster.skip(first_spell);
}
SpellScorer::~SpellScorer() = default;

void SpellScorer::open(const SpellStart& start) { state_->run(true, {start, start.time}); }

Distribution SpellScorer::forecast() const { return state_->forecaster.forecast(0); }

Score SpellScorer::close(const Spell& spell) {
  state_->run(false, spell);
  return {state_->room.scores.pits[0], state_->room.scores.log_scores[0]};
}

std::uint64_t SpellScorer::clamps() const { return state_->forecaster.diagnostics(0).clamps; }

}  // namespace durcast::detail
