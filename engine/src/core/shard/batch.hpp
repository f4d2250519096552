#pragma once

#include <algorithm>
#include <vector>

#include <engine/core/raw_array.hpp>

#include "core/silence/watched_wait.hpp"
#include "core/thinning/gate.hpp"

namespace durcast::detail {

class SymbolEngine;

/// Admitted events, with all that a symbol needs to know of the rest of the feed. The dispatcher
/// writes it, and then every shard reads it.
struct Batch {
  static constexpr std::uint32_t no_step = UINT32_MAX;
  /// How many steps ahead the event and step arrays are prefetched.
  static constexpr std::size_t write_ahead = 16;

  /// What holds for the whole feed at one moment. It seldom changes.
  struct Scene {
    /// Rises whenever the other members change.
    std::uint64_t version = 0;
    Period period;
    FeedLulls lulls;
    KnownHours hours;
  };

  /// One thing that happens to one symbol.
  struct Step {
    /// The feed time after this step.
    Time feed_time;
    /// The step's first slot. A step has a slot for each forecast that it could bring, and at least
    /// one.
    std::uint32_t slot;
    /// How many of the batch's `moves` come before this step.
    std::uint32_t moves;
    std::uint16_t scene;
    Action action;
    bool sign_of_life;
  };

  /// An advance of feed time: no event is coming before `time`. Only engines with timers have any.
  struct FeedTimeMove {
    Time time;
    /// The maximum `time` of this move and all earlier ones. Stamps may go back between symbols.
    Time reached;
    std::uint32_t slot;
    std::uint16_t scene;
  };

  /// A symbol that has steps, and the first of them.
  struct Visit {
    SymbolEngine* symbol;
    std::uint32_t first_step;
  };
  /// The indices of one symbol's steps.
  using Steps = std::span<const std::uint32_t>;

  /// The first move in [begin, end) whose time is after `due`, or `end` if there is none.
  [[nodiscard]] std::size_t move_past(Time due, std::size_t begin, std::size_t end) const {
    if (begin == end || moves[end - 1].reached <= due) return end;
    const auto some = std::span(moves).first(end).subspan(begin);
    const auto found = begin == 0 || moves[begin - 1].reached <= due
                           ? std::ranges::upper_bound(some, due, {}, &FeedTimeMove::reached)
                           : std::ranges::find_if(
                                 some, [due](const FeedTimeMove& move) { return move.time > due; });
    return begin + (found - some.begin());
  }
  /// The first slot after the slots of this step.
  [[nodiscard]] std::uint32_t slot_after(std::size_t step) const {
    return step + 1 < size ? steps[step + 1].slot : slots;
  }

  /// Batches are numbered from 1.
  std::uint64_t number = 0;
  std::uint32_t size = 0;
  std::uint32_t slots = 0;
  /// These three are by step. `next` is the same symbol's next step, or `no_step`.
  RawArray<Event> events;
  RawArray<Step> steps;
  RawArray<std::uint32_t> next;
  std::vector<Scene> scenes;
  std::vector<FeedTimeMove> moves;
  /// By shard.
  std::vector<std::vector<Visit>> visits;
  /// The feed has ended, and the batch's moves bring only horizon forecasts.
  bool closing = false;
};

}  // namespace durcast::detail
