#pragma once

#include <algorithm>
#include <array>

#include <durcast/engine/engine.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {

/// Estimates the current feed time from the stamps. Trades and quotes may be stamped by different
/// sources, so each kind has its own reading.
class FeedClock {
 public:
  /// Between a live feed's events, feed time advances with the wall clock.
  explicit FeedClock(bool live) : live_(live) {}

  /// Reads the engine's admitted stamps, so that skipped events do not move feed time.
  void see(const Engine& engine, WallClock::time_point now) {
    for (const EventKind kind : {EventKind::trade, EventKind::quote}) {
      const Time time = engine.latest_admitted(kind);
      if (time != Time{} && time != std::exchange(admitted_[static_cast<int>(kind)], time))
        readings_[static_cast<int>(kind)] = {time, now};
    }
  }
  /// Ignores the stamps that a restored engine admitted, which say nothing about the time now.
  void pass_over(const Engine& engine) {
    admitted_ = {engine.latest_admitted(EventKind::trade),
                 engine.latest_admitted(EventKind::quote)};
  }
  /// Sets feed time from a paced replay or its sender, which knows the time between events.
  void set(Time time, WallClock::time_point now) { readings_.fill({time, now}); }

  /// Time{} before the first event.
  [[nodiscard]] Time time(EventKind kind, WallClock::time_point now) const {
    const Time own = at(readings_[static_cast<int>(kind)], now);
    const Time other = at(readings_[1 - static_cast<int>(kind)], now);
    // Readings within an hour of each other are assumed to share a source, so the later one is
    // used.
    return own == Time{} || (other > own && other - own < std::chrono::hours{1}) ? other : own;
  }

  /// A feed time before which no more events are expected, allowing for those in transit.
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
