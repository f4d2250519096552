#pragma once

#include "service/background_thread.hpp"
#include "service/state/checkpoint.hpp"

namespace durcast::detail {

/// An engine that is not in use yet.
struct PreparedEngine {
  std::shared_ptr<Engine> engine;
  /// For checkpoints; both are null without a state folder.
  StoredModels models;
};

/// Brings a new engine to the state of a running one, so that no event waits long. The state is
/// saved a few symbols at a time, and another thread restores it and catches up with the events.
class EngineSwap {
 public:
  enum class Progress : std::uint8_t { has_more_now, waits, ready };

  /// `running` must not be taking another incremental snapshot. `next` is muted until it is ready.
  EngineSwap(Engine& running, PreparedEngine next);

  /// Call with each batch that the running engine is given.
  void follow(const EventBatch& batch);
  Progress advance(Engine& running, BackgroundThread& thread);
  /// Call once `advance` returns `ready`, and before the next event.
  PreparedEngine take() { return std::move(next_); }

 private:
  struct Backlog {
    std::vector<Event> events;
    /// Each advance of feed time, with the number of events that precede it.
    std::vector<std::pair<std::size_t, Time>> clocks;

    void play_to(Engine& engine) const;
  };

  PreparedEngine next_;
  Backlog backlog_;
  std::future<void> catching_up_;
  int rounds_ = 0;
};

}  // namespace durcast::detail
