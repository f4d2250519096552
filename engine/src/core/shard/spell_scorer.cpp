#include <engine/core/spell_scorer.hpp>

#include "core/shard/stream_forecaster.hpp"

namespace durcast::detail {
namespace {

StreamModels with_only(const StreamModels& entry, const Fit& fit) {
  StreamModels alone = entry;
  alone.fits = {fit};
  return alone;
}

/// The start of the unfinished spell that began when `spell` ended. Unless that is `left_open`, its
/// covariates and marks are unknown, and those of `spell` stand in.
SpellStart start_after(const Spell& spell, const std::optional<SpellStart>& left_open) {
  if (left_open && left_open->time == spell.end) return *left_open;
  SpellStart start = spell.start;
  start.time = spell.end;
  start.clock.second_of_day = std::fmod(start.clock.second_of_day + spell.seconds, 86'400);
  return start;
}

}  // namespace

struct SpellScorer::State {
  State(const StreamModels& entry, std::uint64_t seed, const SpellSeries& series, std::size_t first)
      : plan(entry, {}, 0),
        forecaster(plan, {.window = 2, .seed = seed}),
        spells(series.spells),
        open_start(series.open_start),
        next(first) {
    forecaster.skip(first);
  }

  /// Starts a spell at `start`. Unless `opened` is set, the spell `ended` ends there.
  void cut(bool opened, const SpellStart& start, const Spell& ended) {
    cuts.opened[0] = opened;
    cuts.durations[0] = ended.duration();
    cuts.seconds[0] = ended.seconds;
    cuts.starts[0] = start;
    cuts.prices[0] = ended.price;
    cuts.moves[0] = ended.move;
    records.others.clear();
    forecaster.run(cuts, {records, {}, 0}, room);
  }

  StreamPlan plan;
  StreamForecaster forecaster;
  std::span<const Spell> spells;
  std::optional<SpellStart> open_start;
  std::size_t next;
  /// The next spell began as the latest one ended.
  bool goes_on = false;
  ShardRecords records;
  ForecastingRoom room;
  Cuts cuts{.count = 1};
};

SpellScorer::SpellScorer(const StreamModels& entry, const Fit& fit, std::uint64_t seed,
                         const SpellSeries& series, std::size_t first)
    : state_(std::make_unique<State>(with_only(entry, fit), seed, series, first)) {}

SpellScorer::~SpellScorer() = default;

SpellScorer::Step SpellScorer::step() {
  State& state = *state_;
  const Spell& spell = state.spells[state.next++];
  if (!state.goes_on) state.cut(true, spell.start, {spell.start, spell.start.time});
  Step step{state.forecaster.forecast(0)};
  state.goes_on =
      state.next < state.spells.size() && state.spells[state.next].start.time == spell.end;
  state.cut(false,
            state.goes_on ? state.spells[state.next].start : start_after(spell, state.open_start),
            spell);
  step.score = {state.room.scores.pits[0], state.room.scores.log_scores[0]};
  return step;
}

Forecast SpellScorer::record() const {
  const Spell& spell = state_->spells[state_->next - 1];
  const Waiting next = state_->forecaster.wait(0, spell.end, {}, spell.price);
  return {next.series,
          spell.end,
          spell.duration(),
          state_->room.scores.pits[0],
          state_->room.scores.log_scores[0],
          next.whole,
          next.relative_move};
}

SpellsAhead SpellScorer::ahead(std::size_t count) const {
  const SpellStart& start = state_->cuts.starts[0];
  return {state_->forecaster.forecaster(0), count,
          state_->forecaster.present_spell(start, start.time)};
}

std::uint64_t SpellScorer::clamps() const { return state_->forecaster.forecaster(0).clamps(); }

}  // namespace durcast::detail
