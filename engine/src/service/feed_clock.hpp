#pragma once

#include <algorithm>
#include <array>

#include <durcast/engine/engine.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {

/// What time it is by a feed's stamps. Trades and quotes may be stamped by different clocks.
class FeedClock {
 public:
  /// A live feed's time goes on between its events.
  explicit FeedClock(bool live) : live_(live) {}

  /// Follows the engine, so that no event that it skips moves the clock.
  void see(const Engine& engine, WallClock::time_point now) {
    for (const EventKind kind : {EventKind::trade, EventKind::quote}) {
      const Time time = engine.latest_admitted(kind);
      if (time != Time{} && time != std::exchange(admitted_[static_cast<int>(kind)], time))
        readings_[static_cast<int>(kind)] = {time, now};
    }
  }
  /// What a restored engine admitted says nothing of the time now.
  void pass_over(const Engine& engine) {
    admitted_ = {engine.latest_admitted(EventKind::trade),
                 engine.latest_admitted(EventKind::quote)};
  }
  /// From a paced replay or its sender, which knows the time between events.
  void set(Time time, WallClock::time_point now) { readings_.fill({time, now}); }

  /// Time{} before the first event.
  [[nodiscard]] Time time(EventKind kind, WallClock::time_point now) const {
    const Time own = at(readings_[static_cast<int>(kind)], now);
    const Time other = at(readings_[1 - static_cast<int>(kind)], now);
    // Within an hour they are taken for one clock, of which the later reading is the fresher.
    return own == Time{} || (other > own && other - own < std::chrono::hours{1}) ? other : own;
  }

  /// A time before which, it seems, no more events will be stamped.
  [[nodiscard]] Time settled(WallClock::time_point now) const {
    constexpr std::chrono::milliseconds in_transit{500};
    Time earliest = Time::max();
    for (const Reading& reading : readings_) {
      if (reading.time != Time{}) earliest = std::min(earliest, at(reading, now) - in_transit);
    }
    return earliest == Time::max() ? Time{} : earliest;
  }

 private:
  struct Reading {
    Time time;
    WallClock::time_point taken;
  };

  [[nodiscard]] Time at(const Reading& reading, WallClock::time_point now) const {
    return live_ && reading.time != Time{} ? reading.time + (now - reading.taken) : reading.time;
  }

  bool live_;
  std::array<Reading, 2> readings_{};
  std::array<Time, 2> admitted_{};
};

}  // namespace durcast::detail
