#pragma once

#include <algorithm>
#include <array>

#include <feeds/source.hpp>

namespace durcast::detail {

/// What time it is by a feed's stamps. Trades and quotes may be stamped by different clocks.
class FeedClock {
 public:
  /// A live feed's time goes on between its events.
  explicit FeedClock(bool live) : live_(live) {}

  void see(std::span<const Event> events, WallClock::time_point now) {
    for (const Event& event : events.last(std::min<std::size_t>(events.size(), 8))) {
      if (event.kind != EventKind::gap) readings_[static_cast<int>(event.kind)] = {event.time, now};
    }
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
};

}  // namespace durcast::detail
