#pragma once

#include <array>
#include <span>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/slot.hpp>

#include "read_control.hpp"

// The rules for stamps that jump ahead, for files, pipes and sockets alike.

namespace durcast::detail {

enum class StampOrder : std::uint8_t {
  in_order,
  /// Earlier than the symbol's latest event of that kind. The engine skips it.
  late,
  /// Far ahead of the events around it. If it were kept, all that follow would be late.
  stray
};

/// Judges each event of one input by the events before it, and by those after it that are known.
class StampCheck {
 public:
  /// No more of the later events than this are looked at.
  static constexpr std::size_t look_ahead = 64;
  /// A live link often has no later event yet. The wall clock can then show that a stamp is wrong.
  enum class WallClockUse : bool { ignored, as_witness };

  explicit StampCheck(WallClockUse wall_clock = WallClockUse::ignored) : wall_clock_(wall_clock) {}

  StampOrder judge(const Event& event, std::span<const Event> later) {
    if (event.kind == EventKind::gap) [[unlikely]] {
      return StampOrder::in_order;
    }
    Time& latest = latest_like(event);
    if (event.time > previous_time_ + jump && is_stray(event, latest, later)) [[unlikely]] {
      return StampOrder::stray;
    }
    future_in_a_row_ = 0;
    previous_time_ = event.time;
    previous_symbol_ = event.symbol;
    if (event.time < latest) [[unlikely]] {
      return StampOrder::late;
    }
    latest = event.time;
    return StampOrder::in_order;
  }

  /// The latest stamp of this event's symbol and kind. Trades and quotes may have different clocks.
  Time& latest_like(const Event& event) {
    return slot(latest_, event.symbol.index()).of_kind[event.kind == EventKind::trade ? 0 : 1];
  }

 private:
  /// A step forward of less than this is never questioned.
  static constexpr Duration jump = std::chrono::minutes{1};
  static constexpr Time no_event = Time::min() + jump;

  struct Latest {
    std::array<Time, 2> of_kind = {Time::min(), Time::min()};
  };

  bool is_stray(const Event& event, Time latest, std::span<const Event> later);
  [[nodiscard]] bool later_events_go_back(const Event& event, Time latest,
                                          std::span<const Event> later) const;
  bool is_in_the_future(const Event& event);

  WallClockUse wall_clock_;
  /// By symbol index.
  std::vector<Latest> latest_;
  Time previous_time_ = no_event;
  Symbol previous_symbol_;
  int future_in_a_row_ = 0;
};

/// Tells the user of leaps of over a year that were kept, since no later row contradicted them.
class LeapNotes {
 public:
  void see(std::span<const Event> batch, ReadControl& control);

 private:
  Time latest_ = Time::max();
};

}  // namespace durcast::detail
