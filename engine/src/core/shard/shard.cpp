#include "core/shard/shard.hpp"

#include <bit>

namespace durcast::detail {
namespace {

// With thousands of symbols, a symbol's time would go in a chain of cache misses. So each link of
// that chain is asked for one symbol before the next link is.
void prefetch_for(const Batch& batch, std::span<const Batch::Visit> coming) {
  if (coming.size() <= 4) return;
  prefetch(&coming[4].symbol->thinner);
  prefetch(&coming[4].symbol->silence, 2);
  const SymbolEngine& third = *coming[3].symbol;
  prefetch(third.streams.data(), third.streams.size());
  prefetch(third.thinner.cutters.data(), third.thinner.cutters.size());
  if (third.thinner.clock) prefetch(third.thinner.clock.get());
  for (const Cutter& cutter : coming[2].symbol->thinner.cutters) cutter.prefetch_marks();
  for (const auto& stream : coming[2].symbol->streams) stream.forecaster.prefetch_series();

  std::size_t steps = 0;
  for (std::uint32_t step = coming[1].first_step;
       step != Batch::no_step && steps < SpellBlock::capacity; step = batch.next[step], ++steps) {
    __builtin_prefetch(&batch.events[step]);
    prefetch(&batch.steps[step - (step > 0 ? 1 : 0)], 2);
  }
  for (const auto& stream : coming[1].symbol->streams) stream.forecaster.prefetch_models(steps);
}

}  // namespace

void Shard::add(SymbolEngine& symbol) {
  if (!workspace_) workspace_ = std::make_unique<Workspace>();
  workspace_->thinning.make_room(symbol.streams.size());
  due_.reserve(std::bit_ceil(++symbols_));
  if (rules_->has_timers()) symbol.timers_entry = timers_.add(symbol, symbol.next_due());
  symbol.silence_entry = silences_.add(symbol, symbol.silence.check_at());
}

void Shard::remove(SymbolEngine& symbol) {
  --symbols_;
  if (rules_->has_timers()) timers_.remove(symbol.timers_entry);
  silences_.remove(symbol.silence_entry);
}

void Shard::reschedule(SymbolEngine& symbol) {
  if (rules_->has_timers()) timers_.move(symbol.timers_entry, symbol.next_due());
  silences_.move(symbol.silence_entry, symbol.silence.check_at());
}

void Shard::run(const Batch& batch, ShardRecords& records,
                const std::function<void(Symbol)>& before_timers) {
  if (symbols_ == 0) return;
  const SymbolEngine::Turn turn{batch, *rules_, *workspace_, records};
  for (std::span visits = batch.visits[place_]; !visits.empty(); visits = visits.subspan(1)) {
    prefetch_for(batch, visits);
    SymbolEngine& symbol = *visits.front().symbol;
    symbol.run(turn, visits.front().first_step);
    symbol.latest_batch = batch.number;
    if (rules_->has_timers()) timers_.move_if_sooner(symbol.timers_entry, symbol.next_due());
    silences_.move_if_sooner(symbol.silence_entry, symbol.silence.check_at());
  }

  const auto run_due = [&](const TimerQueue& queue, Time time) {
    if (queue.next_due() >= time) return;
    queue.list_before(time, due_);
    for (SymbolEngine* const symbol : due_) {
      if (std::exchange(symbol->latest_batch, batch.number) != batch.number) {
        if (before_timers) before_timers(symbol->symbol);
        symbol->run(turn, Batch::no_step);
      }
      reschedule(*symbol);
    }
  };
  if (!batch.moves.empty()) run_due(timers_, batch.moves.back().reached);
  if (batch.size > 0) run_due(silences_, batch.steps[batch.size - 1].feed_time);
}

}  // namespace durcast::detail
