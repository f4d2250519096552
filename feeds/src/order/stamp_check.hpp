#pragma once

#include <array>
#include <span>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/slot.hpp>

// The rules for stamps that jump ahead, for files, pipes and sockets alike.

namespace durcast::detail {

enum class StampOrder : std::uint8_t {
  in_order,
  /// Earlier than the symbol's latest event of that kind. The engine skips it.
  late,
  /// Far ahead of the events around it. If it were kept, all that follow would be late.
  stray,
  /// Suspiciously far ahead, and no later event has arrived to settle it.
  unsettled
};

/// Judges each event of one input by the events before it, and by those after it that are known.
class StampCheck {
 public:
  /// At most this many later events are examined.
  static constexpr std::size_t look_ahead = 64;

  /// Call as each batch arrives on a pipe or a socket, where later events may still be to come.
  void note_arrival(Time wall_clock) { arrival_ = wall_clock; }
  /// Reports `unsettled` only on a real-time feed, for feeds whose symbols overtake each other in a
  /// replay.
  void wait_only_in_real_time() { waits_in_replays_ = false; }

  StampOrder judge(const Event& event, std::span<const Event> later) {
    if (!event.is_tick()) [[unlikely]] {
      return StampOrder::in_order;
    }
    Slot& own = slot_of(event);
    if (event.time > previous_time_ + least_suspect_step) [[unlikely]] {
      const StampOrder order = judge_step(event, own, later);
      if (order != StampOrder::in_order) return order;
    }
    previous_time_ = event.time;
    previous_symbol_ = event.symbol;
    if (event.time < own.latest) [[unlikely]] {
      return StampOrder::late;
    }
    own = {event.time};
    highest_ = std::max(highest_, event.time);
    if (arrival_ != Time{}) learn_step(event.time);
    return StampOrder::in_order;
  }

  /// Fast path for files: if `events` are ticks that continue in order, accepts the first `count`
  /// without judging each one, and returns true.
  bool pass_if_sorted(std::span<const Event> events, std::size_t count);

  /// The latest stamp of this event's symbol and kind. Trades and quotes may have different clocks.
  Time latest_like(const Event& event) { return slot_of(event).latest; }

 private:
  /// A step forward of more than this is judged stray on less evidence.
  static constexpr Duration jump = std::chrono::minutes{1};
  static constexpr Duration least_suspect_step = std::chrono::seconds{1};
  static constexpr Time no_event = Time::min() + jump;

  /// The state of one symbol's trades, or of its quotes.
  struct Slot {
    Time latest = Time::min();
    /// The stamp of the latest event, if the events after it showed it to be stray.
    Time doubted = Time::min();
    /// The value of `kept_count_` when `doubted` was set.
    std::uint64_t doubted_after = 0;
  };

  Slot& slot_of(const Event& event) {
    return slot(slots_, event.symbol.index())[event.kind == EventKind::trade ? 0 : 1];
  }
  StampOrder judge_step(const Event& event, Slot& own, std::span<const Event> later);
  StampOrder judge_by_next(const Event& event, Slot& own, std::span<const Event> later) const;
  /// How far ahead of the later events a stamp is suspected to be.
  enum class Lead : bool { seconds, minutes };
  [[nodiscard]] bool later_events_go_back(const Event& event, Time latest,
                                          std::span<const Event> later, Lead lead) const;
  [[nodiscard]] Duration longest_expected_step() const;
  [[nodiscard]] bool in_real_time() const;
  void learn_step(Time time);

  /// By symbol index.
  std::vector<std::array<Slot, 2>> slots_;
  Time previous_time_ = no_event;
  Time highest_ = no_event;
  Symbol previous_symbol_;

  /// The wall-clock time at which the latest batch arrived; Time{} for a file.
  Time arrival_;
  bool waits_in_replays_ = true;
  struct Arrival {
    Time stamp = no_event;
    Time wall_clock;

    /// How far a later stamp has outrun the wall clock since this one.
    [[nodiscard]] Duration outrun_by(Time time, Time arrival) const {
      return time - (stamp + (arrival - wall_clock));
    }
  };
  /// Among accepted events: `kept_` is the latest, `leader_` the recent one furthest ahead of the
  /// wall clock, and `pacer_` the one since which stamps have kept pace with the wall clock.
  Arrival kept_;
  Arrival leader_;
  Arrival pacer_;
  std::uint64_t kept_count_ = 0;
  double mean_step_ = 0;
  int steps_ = 0;
};

}  // namespace durcast::detail
