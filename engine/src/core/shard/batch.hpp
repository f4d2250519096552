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
  /// Memory is asked for so many steps before it is written.
  static constexpr std::size_t write_ahead = 16;

  /// What holds for the whole feed at one moment. It seldom changes.
  struct Scene {
    /// It rises whenever the rest changes.
    std::uint64_t version = 0;
    Period period;
    FeedLulls lulls;
    KnownHours hours;
  };

  /// One thing that happens to one symbol.
  struct Step {
    /// The feed's time once it has happened.
    Time feed_time;
    /// The first of its slots: it has one for each forecast that it could bring, and at least one.
    std::uint32_t slot;
    /// How many of the clock's moves come before it.
    std::uint32_t moves;
    std::uint16_t scene;
    Action action;
    bool sign_of_life;
  };

  /// Says that no event is coming before its time. There are none unless the engine has timers.
  struct ClockMove {
    Time time;
    /// The latest time of this move and those before it. Stamps of different symbols may go back.
    Time reached;
    std::uint32_t slot;
    std::uint16_t scene;
  };

  /// A symbol that has steps, and the first of them.
  struct Visit {
    SymbolEngine* symbol;
    std::uint32_t first_step;
  };
  /// The places of one symbol's steps.
  using Steps = std::span<const std::uint32_t>;

  /// The first of these moves that passes the time, or `end` if none does.
  [[nodiscard]] std::size_t move_past(Time due, std::size_t begin, std::size_t end) const {
    if (begin == end || moves[end - 1].reached <= due) return end;
    const auto some = std::span(moves).first(end).subspan(begin);
    const auto found =
        begin == 0 || moves[begin - 1].reached <= due
            ? std::ranges::upper_bound(some, due, {}, &ClockMove::reached)
            : std::ranges::find_if(some, [due](const ClockMove& move) { return move.time > due; });
    return begin + (found - some.begin());
  }
  /// The first slot after this step's.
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
  std::vector<ClockMove> moves;
  /// By shard.
  std::vector<std::vector<Visit>> visits;
  /// The feed has ended, and its moves bring only horizon forecasts.
  bool closing = false;
};

}  // namespace durcast::detail
