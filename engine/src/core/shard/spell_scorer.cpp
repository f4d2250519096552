#include <engine/core/spell_scorer.hpp>

#include "core/shard/stream_forecaster.hpp"

namespace durcast::detail {

std::uint64_t score_spells(
    const StreamModels& entry, std::uint64_t seed, std::span<const Spell> spells, std::size_t first,
    const std::function<void(std::size_t, const Distribution&, Score)>& visit) {
  const StreamPlan plan(entry, {}, 0);
  StreamForecaster forecaster(plan, {.window = 2, .seed = seed});
  forecaster.skip(first);
  ShardRecords records;
  ForecastingRoom room;
  Cuts cuts{.count = 1};
  const auto cut_at = [&](bool opened, const Spell& spell) {
    cuts.opened[0] = opened;
    cuts.durations[0] = spell.duration();
    cuts.seconds[0] = spell.seconds;
    cuts.starts[0] = spell.start;
    cuts.starts[0].time = spell.end;
    cuts.prices[0] = spell.price;
    cuts.moves[0] = spell.move;
    records.others.clear();
    forecaster.run(cuts, {records, {}, 0}, room);
  };
  for (std::size_t i = first; i < spells.size(); ++i) {
    cut_at(true, {spells[i].start, spells[i].start.time});
    const Distribution forecast = forecaster.forecast(0);
    cut_at(false, spells[i]);
    visit(i, forecast, {room.scores.pits[0], room.scores.log_scores[0]});
  }
  return forecaster.diagnostics(0).clamps;
}

}  // namespace durcast::detail
