#include "core/dispatch/dispatcher.hpp"

#include <models/instruction_set.hpp>

#include "core/dispatch/roster.hpp"

namespace durcast::detail {

Dispatcher::Dispatcher(const SymbolRules& rules, FeedGate& gate, FeedWatch& watch, Roster& roster,
                       Pipeline& pipeline)
    : rules_(&rules),
      gate_(&gate),
      watch_(&watch),
      roster_(&roster),
      pipeline_(&pipeline),
      has_timers_(rules.has_timers()) {}

void Dispatcher::push(std::span<const Event> events) {
  // Fewer symbols than this stay in the cache by themselves.
  constexpr std::size_t many_symbols = 200;
  constexpr std::size_t ahead = 8;
  const bool prefetching = pipeline_->room().symbols > many_symbols;
  with_best_instructions([this, events, prefetching] {
    for (std::size_t i = 0; i < events.size(); ++i) {
      const Event& event = events[i];
      // Another core has just written them.
      __builtin_prefetch(&events[std::min(i + 2 * ahead, events.size() - 1)]);
      if (prefetching && i + ahead < events.size()) {
        if (const SymbolEngine* const coming = roster_->used(events[i + ahead].symbol))
          prefetch_to_write(&coming->dispatch);
      }
      SymbolEngine* symbol = roster_->used(event.symbol);
      if (symbol == nullptr) [[unlikely]] {
        symbol = roster_->admit(event.symbol, event.time);
      }
      if (symbol != nullptr) [[likely]] {
        symbol->dispatch.changed = true;
        gate_->admit(event, symbol->dispatch.gate, [&](Action action) { take(action, event, *symbol); });
      } else {
        gate_->skip(event, [&](Action /*clock*/) { advance_to(event.time); });
      }
      const Batch& batch = pipeline_->filling();
      if (batch.slots >= pipeline_->room().slots || batch.number == full_batch_) [[unlikely]] {
        pipeline_->send();
      }
    }
  });
}

inline void Dispatcher::take(Action action, const Event& event, SymbolEngine& symbol) {
  if (action == Action::clock) {
    advance_to(event.time);
  } else if (action == Action::tick) {
    const auto kind = static_cast<std::size_t>(event.kind);
    const std::uint32_t slots = symbol.dispatch.slots[kind];
    latest_admitted[kind] = event.time;
    const auto on_back = [this, slots](const Alarm& alarm) {
      pipeline_->report({.slot = pipeline_->filling().slots + slots, .rank = Place::Rank::feed_back}, alarm);
    };
    const bool sign_of_life =
        symbol.dispatch.follows[kind] && watch_->see(event.time, gate_->period().session, on_back);
    add_step(action, event, symbol, slots, sign_of_life);
  } else {
    take_notice(action, event, symbol);
  }
}

[[gnu::noinline]] void Dispatcher::take_notice(Action action, const Event& event, SymbolEngine& symbol) {
  if (action == Action::rewound) {
    // Within a batch, the feed's time never goes back.
    pipeline_->send();
    if (const std::optional<Alarm> cleared = watch_->rewind())
      pipeline_->report({.slot = pipeline_->filling().slots, .due = Time::max()}, *cleared);
    latest_admitted = {};
  }
  add_step(action, event, symbol, 1, false);
}

inline void Dispatcher::add_step(Action action, const Event& event, SymbolEngine& symbol,
                                 std::uint32_t slots, bool sign_of_life) {
  constexpr std::size_t ahead = 16;
  Batch& batch = pipeline_->filling();
  const std::uint32_t step = batch.size++;
  // A shard's core read these last, and so must give up their cache lines.
  const std::size_t coming = std::min<std::size_t>(step + ahead, pipeline_->room().slots);
  __builtin_prefetch(&batch.events[coming], 1);
  __builtin_prefetch(&batch.steps[coming], 1);
  batch.events[step] = event;
  batch.steps[step] = {watch_->time(), std::exchange(batch.slots, batch.slots + slots),
                       static_cast<std::uint32_t>(batch.moves.size()), scene(batch), action, sign_of_life};
  batch.next[step] = Batch::no_step;
  SymbolEngine::Dispatch& own = symbol.dispatch;
  if (own.batch == batch.number) {
    batch.next[own.last_step] = step;
  } else {
    own.batch = batch.number;
    batch.visits[own.shard].push_back({&symbol, step});
  }
  own.last_step = step;
  own.load += slots;
}

inline std::uint16_t Dispatcher::scene(Batch& batch) {
  const std::uint64_t version = batch.number + gate_->version() + watch_->version();
  if (version != scene_version_) [[unlikely]] {
    scene_version_ = version;
    add_scene(batch);
  }
  return static_cast<std::uint16_t>(batch.scenes.size() - 1);
}

[[gnu::noinline]] void Dispatcher::add_scene(Batch& batch) {
  batch.scenes.push_back({gate_->period(), watch_->lulls(), gate_->hours});  // NOLINT(*-slicing)
  if (batch.scenes.size() >= pipeline_->room().scenes()) full_batch_ = batch.number;
}

Duration Dispatcher::longest_stretch() const {
  const auto or_longest = [](Duration step) { return step > Duration{} ? step : max_horizon; };
  const Duration step = std::min(or_longest(rules_->waiting_every), or_longest(rules_->horizon_step));
  const auto steps = static_cast<std::int64_t>(pipeline_->room().timer_steps(pipeline_->timer_records()));
  return std::min<Duration>(step, std::chrono::hours{1}) * steps;
}

// A batch covers only so long a stretch that its timers' records fit it. A longer jump of the clock
// is made in several batches, which pass over the time in which nothing is due.
[[gnu::noinline]] void Dispatcher::move_clock(Time time, bool closing) {
  if (has_timers_) {
    const Duration stretch = longest_stretch();
    const auto& moves = pipeline_->filling().moves;
    if (moves.empty()) earliest_due_ = latest_move_;
    if (!moves.empty() &&
        std::max(time, moves.back().reached) - stretch > std::min(time, earliest_due_)) {
      pipeline_->send();
      earliest_due_ = latest_move_;
    }
    while (time - stretch > earliest_due_) {
      pipeline_->flush();
      earliest_due_ = std::max(earliest_due_, pipeline_->next_due());
      if (time - stretch <= earliest_due_) break;
      add_move(earliest_due_ += stretch, closing);
      pipeline_->flush();
    }
    earliest_due_ = std::min(earliest_due_, time);
  }
  add_move(time, closing);
}

void Dispatcher::add_move(Time time, bool closing) {
  Batch& batch = pipeline_->filling();
  while (watch_->next_due() < time && !closing) {
    if (const std::optional<Alarm> alarm = watch_->check(gate_->hours))
      pipeline_->report({batch.slots, alarm->time, Place::Rank::feed_silent}, *alarm);
  }
  if (!has_timers_) return;
  batch.closing = closing;
  latest_move_ = time;
  const Time reached = batch.moves.empty() ? time : std::max(time, batch.moves.back().reached);
  batch.moves.push_back({time, reached, batch.slots, scene(batch)});
  if (batch.moves.size() >= pipeline_->room().slots) full_batch_ = batch.number;
}

void Dispatcher::close_at(Time time) {
  pipeline_->flush();
  move_clock(time + Duration{1}, true);
}

}  // namespace durcast::detail
