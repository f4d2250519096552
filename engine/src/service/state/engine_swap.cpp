#include "service/state/engine_swap.hpp"

#include <engine/core/records.hpp>

namespace durcast::detail {

EngineSwap::EngineSwap(Engine& running, PreparedEngine next) : next_(std::move(next)) {
  EngineWiring::mute(*next_.engine, true);
  running.begin_snapshot();
}

void EngineSwap::follow(const EventBatch& batch) {
  backlog_.events.insert(backlog_.events.end(), batch.events.begin(), batch.events.end());
  if (batch.clock != Time{}) backlog_.clocks.emplace_back(backlog_.events.size(), batch.clock);
}

void EngineSwap::Backlog::play_to(Engine& engine) const {
  std::size_t done = 0;
  for (const auto& [before, time] : clocks) {
    engine.push(std::span(events).subspan(done, before - done));
    engine.advance_to(time);
    done = before;
  }
  engine.push(std::span(events).subspan(done));
}

EngineSwap::Progress EngineSwap::advance(Engine& running, BackgroundThread& thread) {
  constexpr std::size_t few_events = 128;
  constexpr int most_rounds = 16;
  std::optional<EngineSnapshot> snapshot;
  if (rounds_ == 0) {
    snapshot = running.continue_snapshot(4);
    if (!snapshot) return Progress::has_more_now;
  } else {
    if (!is_ready(catching_up_)) return Progress::waits;
    catching_up_.get();
    // The rounds are limited, since on a feed that takes a whole core the backlog would never
    // shrink.
    if (backlog_.events.size() <= few_events || rounds_ == most_rounds) {
      backlog_.play_to(*next_.engine);
      EngineWiring::mute(*next_.engine, false);
      return Progress::ready;
    }
  }
  ++rounds_;
  catching_up_ = thread.run([engine = next_.engine, snapshot = std::move(snapshot),
                             backlog = std::exchange(backlog_, {})]() mutable {
    if (const auto state = std::exchange(snapshot, {})) engine->restore(*state);
    backlog.play_to(*engine);
  });
  return Progress::waits;
}

}  // namespace durcast::detail
