#pragma once

#include <functional>
#include <span>

#include <durcast/engine/detail/thinning/calendar.hpp>
#include <durcast/feeds/feed.hpp>

namespace durcast::detail {

struct LoopOptions {
  /// Plays events this many times as fast as they happened; 0 is flat out.
  double speed = 0;
  /// When pacing, the time that this calendar is closed passes at once.
  const Calendar* calendar = nullptr;
  /// SIGINT and SIGTERM end the loop in good order.
  bool catch_signals = false;
};

struct LoopHandlers {
  std::function<void(std::span<const Event>)> on_events;
  /// There is nothing to do for now: the moment to send output on its way.
  std::function<void()> on_idle;
  /// About ten times a second.
  std::function<void()> on_tick;
  /// As often, while a paced replay waits: the event time that it has reached.
  std::function<void(Time)> on_clock;
};

/// Parses the feed on a thread of its own, and hands its events to an Asio loop on this one.
/// Returns false if a signal ended it. A failure of the feed or a handler is thrown from here,
/// after every event before it has been handled.
bool run_event_loop(Feed& feed, const LoopHandlers& handlers, const LoopOptions& options = {});

}  // namespace durcast::detail
