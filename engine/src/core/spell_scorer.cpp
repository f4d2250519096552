#include <engine/core/spell_scorer.hpp>

#include "core/stream_forecaster.hpp"

namespace durcast::detail {

struct SpellScorer::State {
  State(const StreamModels& entry, std::uint64_t seed)
      : plan(entry, {}, 0),
        forecaster(plan, {.window = 2, .seed = seed}),
        records(plan.models.size()),
        changes(plan.models.size()) {}

  void run(StreamTask::Kind kind, const Spell& spell) {
    StreamTask task{.duration = spell.duration(), .seconds = spell.seconds, .kind = kind};
    TaskDetails details{.price = spell.price, .move = spell.move};
    task.set_start(spell.start);
    task.time = spell.end;
    task.set_details(spell.start, details);
    const StreamTask* const only = &task;
    forecaster.run({&only, 1}, {records.data(), changes.data()}, workspace);
  }

  StreamPlan plan;
  StreamForecaster forecaster;
  std::vector<Forecast> records;
  std::vector<AlarmChange> changes;
  Workspace workspace;
};

SpellScorer::SpellScorer(const StreamModels& entry, std::uint64_t seed, std::uint64_t first_spell)
    : state_(std::make_unique<State>(entry, seed)) {
  state_->forecaster.skip(first_spell);
}
SpellScorer::~SpellScorer() = default;

void SpellScorer::open(const SpellStart& start) {
  state_->run(StreamTask::Kind::open, {start, start.time});
}

Distribution SpellScorer::forecast() const { return state_->forecaster.forecast(0); }

Score SpellScorer::close(const Spell& spell) {
  state_->run(StreamTask::Kind::close, spell);
  return {state_->records.back().pit, state_->records.back().log_score};
}

std::uint64_t SpellScorer::clamps() const { return state_->forecaster.diagnostics(0).clamps; }

}  // namespace durcast::detail
