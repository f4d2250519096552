#include "core/dispatch/dispatcher.hpp"

#include <numeric>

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
  // The state of fewer symbols than this stays in the cache without prefetching.
  constexpr std::size_t many_symbols = 200;
  const bool prefetching = pipeline_->room().symbols > many_symbols;
  with_best_instructions([this, events, prefetching] {
    for (std::span<const Event> rest = events; !rest.empty();) {
      if (prefetching) roster_->prefetch_for(rest);
      const std::size_t plain = dispatch_plain(rest);
      if (plain == 0) dispatch_one(rest.front());
      rest = rest.subspan(std::max<std::size_t>(plain, 1));
      const Batch& batch = pipeline_->filling();
      if (batch.slots >= pipeline_->room().slots || batch.number == full_batch_) [[unlikely]] {
        pipeline_->send();
      }
    }
  });
}

// With timers, events go one at a time, because each advances feed time and may end the batch.
inline std::size_t Dispatcher::dispatch_plain(std::span<const Event> events) {
  SymbolEngine* const symbol = roster_->used(events.front().symbol);
  if (symbol == nullptr) return 0;
  const std::size_t most = std::min(events.size(), has_timers_ ? 1 : pipeline_->room().run);
  events = events.first(gate_->admit_plain(events.first(most), symbol->dispatch.gate));
  if (events.empty()) return 0;
  if (has_timers_) advance_feed_time(events.front().time);
  add_ticks(events, *symbol);
  return events.size();
}

[[gnu::noinline]] void Dispatcher::dispatch_one(const Event& event) {
  SymbolEngine* const symbol = roster_->admit(event.symbol, event.time);
  if (symbol == nullptr) {
    gate_->skip(event, [&](Action /*clock*/) { advance_to(event.time); });
    return;
  }
  symbol->dispatch.changed = true;
  gate_->admit(event, symbol->dispatch.gate, [&](Action action) {
    if (action == Action::clock) {
      advance_to(event.time);
    } else if (action == Action::tick) {
      add_ticks({&event, 1}, *symbol);
    } else {
      add_notice(action, event, *symbol);
    }
  });
}

inline void Dispatcher::add_ticks(std::span<const Event> ticks, SymbolEngine& symbol) {
  Batch& batch = pipeline_->filling();
  const std::uint32_t first = link_steps(ticks.size(), symbol);
  const std::array<std::uint32_t, 2> slots = symbol.dispatch.slots;
  const std::array<bool, 2> follows = symbol.dispatch.follows;
  const std::int64_t session = gate_->period().session;
  Batch::Step step{.slot = batch.slots,
                   .moves = static_cast<std::uint32_t>(batch.moves.size()),
                   .scene = scene(batch),
                   .action = Action::tick};
  Event* events = &batch.events[first];
  Batch::Step* steps = &batch.steps[first];
  FeedWatch& watch = *watch_;
  for (const Event& tick : ticks) {
    const auto kind = static_cast<std::size_t>(tick.kind);
    if (watch.next_due() < tick.time) [[unlikely]] {
      check_feed(tick.time, step.slot);
    }
    const auto on_change = [&,
                            slot = step.slot + slots[kind]](const std::optional<Alarm>& cleared) {
      if (cleared) pipeline_->report({.slot = slot, .rank = Place::Rank::feed_back}, *cleared);
      step.scene = scene(batch);
    };
    step.sign_of_life = follows[kind] && watch.see(tick.time, session, on_change);
    step.feed_time = watch.time();
    latest_admitted[kind] = tick.time;
    // Prefetch for writing: a shard's core read these cache lines last, and must give them up.
    __builtin_prefetch(events + Batch::write_ahead, 1);
    __builtin_prefetch(steps + Batch::write_ahead, 1);
    *events++ = tick;
    *steps++ = {step.feed_time, step.slot, step.moves, step.scene, Action::tick, step.sign_of_life};
    step.slot += slots[kind];
  }
  symbol.dispatch.load += step.slot - std::exchange(batch.slots, step.slot);
}

void Dispatcher::add_notice(Action action, const Event& event, SymbolEngine& symbol) {
  if (action == Action::rewound) {
    // Within a batch, the feed's time never goes back.
    pipeline_->send();
    if (const std::optional<Alarm> cleared = watch_->rewind())
      pipeline_->report({.due = Time::max()}, *cleared);
    latest_admitted = {};
  }
  Batch& batch = pipeline_->filling();
  const std::uint32_t step = link_steps(1, symbol);
  batch.events[step] = event;
  batch.steps[step] = {
      watch_->time(), batch.slots++, static_cast<std::uint32_t>(batch.moves.size()),
      scene(batch),   action,        false};
}

inline std::uint32_t Dispatcher::link_steps(std::size_t count, SymbolEngine& symbol) {
  Batch& batch = pipeline_->filling();
  SymbolEngine::Dispatch& own = symbol.dispatch;
  const std::uint32_t first = batch.size;
  if (std::exchange(own.batch, batch.number) == batch.number) {
    batch.next[own.last_step] = first;
  } else {
    batch.visits[own.shard].push_back({&symbol, first});
  }
  own.changed = true;
  own.last_step = first + static_cast<std::uint32_t>(count) - 1;
  std::iota(&batch.next[first], &batch.next[own.last_step], first + 1);
  batch.next[own.last_step] = Batch::no_step;
  batch.size = own.last_step + 1;
  return first;
}

inline std::uint16_t Dispatcher::scene(Batch& batch) {
  if (batch.scenes.empty() || batch.scenes.back().version != gate_->version() + watch_->version())
      [[unlikely]] {
    add_scene(batch);
  }
  return static_cast<std::uint16_t>(batch.scenes.size() - 1);
}

[[gnu::noinline]] void Dispatcher::add_scene(Batch& batch) {
  batch.scenes.push_back({gate_->version() + watch_->version(), gate_->period(), watch_->lulls(),
                          gate_->hours});  // NOLINT(*-slicing)
  if (batch.scenes.size() >= pipeline_->room().scenes()) full_batch_ = batch.number;
}

Duration Dispatcher::longest_stretch() const {
  Duration step = std::chrono::hours{1};
  for (const Duration every : {rules_->waiting_every, rules_->horizon_step}) {
    if (every > Duration{}) step = std::min(step, every);
  }
  return step * static_cast<std::int64_t>(pipeline_->timer_steps());
}

// A batch spans only as much feed time as its timers' records have room for. A longer jump is split
// over several batches, which skip the time in which nothing is due.
[[gnu::noinline]] void Dispatcher::advance_feed_time(Time time, bool closing) {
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
  if (!closing) check_feed(time, batch.slots);
  if (!has_timers_) return;
  batch.closing = closing;
  latest_move_ = time;
  const Time reached = batch.moves.empty() ? time : std::max(time, batch.moves.back().reached);
  batch.moves.push_back({time, reached, batch.slots, scene(batch)});
  if (batch.moves.size() >= pipeline_->room().slots) full_batch_ = batch.number;
}

[[gnu::noinline]] void Dispatcher::check_feed(Time time, std::uint32_t slot) {
  while (watch_->next_due() < time) {
    if (const std::optional<Alarm> alarm = watch_->check(gate_->hours))
      pipeline_->report({slot, alarm->time, Place::Rank::feed_silent}, *alarm);
  }
}

void Dispatcher::close_at(Time time) {
  pipeline_->flush();
  advance_feed_time(time + Duration{1}, true);
}

}  // namespace durcast::detail
