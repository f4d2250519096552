#include "core/shard/shard.hpp"

namespace durcast::detail {
namespace {

// With thousands of symbols, chained cache misses would dominate. So the prefetch is staged: each
// level of pointers is fetched one symbol earlier than the level that it points to.
void prefetch_for(const Batch& batch, std::span<const Batch::Visit> coming,
                  Batch::Steps next_steps) {
  prefetch(&coming[4].symbol->thinner);
  prefetch(&coming[4].symbol->silence, 2);
  const SymbolEngine& third = *coming[3].symbol;
  prefetch(third.streams.data(), third.streams.size());
  prefetch(third.thinner.cutters.data(), third.thinner.cutters.size());
  if (third.thinner.clock) prefetch(third.thinner.clock.get());
  for (const Cutter& cutter : coming[2].symbol->thinner.cutters) cutter.prefetch_marks();
  for (const auto& stream : coming[2].symbol->streams) stream.forecaster.prefetch_series();

  next_steps = next_steps.first(std::min(next_steps.size(), SpellBlock::capacity));
  for (const std::uint32_t step : next_steps) {
    __builtin_prefetch(&batch.events[step]);
    __builtin_prefetch(&batch.steps[step - (step > 0 ? 1 : 0)]);
    __builtin_prefetch(&batch.steps[step].sign_of_life);
  }
  // The next symbol's events are not cached yet, so this symbol's time of day stands in for theirs.
  const std::uint32_t now = coming[0].first_step;
  const ClockPoint clock =
      batch.scenes[batch.steps[now].scene].period.start_at(batch.events[now].time).clock;
  for (const auto& stream : coming[1].symbol->streams)
    stream.forecaster.prefetch_models(clock, next_steps.size());
}

}  // namespace

void Shard::add(SymbolEngine& symbol) {
  if (!workspace_) workspace_ = std::make_unique<Workspace>();
  workspace_->thinning.make_room(symbol.streams.size());
  symbol.seat = symbols_.size();
  symbols_.push_back(&symbol);
  timers_.reserve(symbols_.size());
  silences_.reserve(symbols_.size());
  reschedule(symbol);
}

void Shard::remove(SymbolEngine& symbol) {
  SymbolEngine& last = *symbols_.back();
  last.seat = symbol.seat;
  symbols_[last.seat] = &last;
  reschedule(last);
  symbols_.pop_back();
  timers_.set(symbols_.size(), Time::max());
  silences_.set(symbols_.size(), Time::max());
}

void Shard::reschedule(const SymbolEngine& symbol) {
  if (rules_->has_timers()) timers_.set(symbol.seat, symbol.next_due());
  silences_.set(symbol.seat, symbol.silence.check_at());
}

// Walks all the linked lists at once, before the symbols' state evicts them from the cache.
void Shard::list_steps(const Batch& batch) {
  // Reserves by capacity, so that later batches of that capacity do not allocate.
  steps_.reserve(batch.next.capacity(), 0);
  firsts_.reserve(batch.next.capacity() + 1, 0);
  prefetch(batch.next.data(), batch.size);
  std::uint32_t count = 0;
  std::uint32_t* first = firsts_.data();
  for (const Batch::Visit& visit : batch.visits[place_]) {
    *first++ = count;
    for (std::uint32_t step = visit.first_step; step != Batch::no_step; step = batch.next[step])
      steps_[count++] = step;
  }
  *first = count;
}

void Shard::run(const Batch& batch, ShardRecords& records,
                const std::function<void(Symbol)>& before_timers) {
  if (symbols_.empty()) return;
  const SymbolEngine::Turn turn{batch, *rules_, *workspace_, records};
  list_steps(batch);
  constexpr std::size_t prefetch_depth = 4;  // `prefetch_for` reads this many visits ahead.
  const std::span visits = batch.visits[place_];
  for (std::size_t i = 0; i < visits.size(); ++i) {
    if (i + prefetch_depth < visits.size()) prefetch_for(batch, visits.subspan(i), steps_of(i + 1));
    SymbolEngine& symbol = *visits[i].symbol;
    symbol.run(turn, steps_of(i));
    symbol.latest_batch = batch.number;
    reschedule(symbol);
  }

  const auto run_without_steps = [&](std::size_t seat) {
    SymbolEngine& symbol = *symbols_[seat];
    if (std::exchange(symbol.latest_batch, batch.number) == batch.number) return;
    if (before_timers) before_timers(symbol.symbol);
    symbol.run(turn, {});
    reschedule(symbol);
  };
  if (!batch.moves.empty()) timers_.visit_before(batch.moves.back().reached, run_without_steps);
  if (batch.size > 0)
    silences_.visit_before(batch.steps[batch.size - 1].feed_time, run_without_steps);
}

}  // namespace durcast::detail
