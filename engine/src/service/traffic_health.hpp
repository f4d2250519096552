#pragma once

#include <array>
#include <deque>

#include <durcast/engine/service.hpp>
#include <feeds/source.hpp>

// Faults of a feed that still gives forecasts: it loses much, or it falls behind.

namespace durcast::detail {

/// The share of bad events among the latest events.
class RecentShare {
 public:
  /// The latest events are those within `window` of wall-clock time, extended to `fewest_events`.
  static constexpr std::chrono::seconds window{5};
  static constexpr std::uint64_t fewest_events = 50;
  /// Hysteresis: a share above `high` stays high until it falls to `low`, so the verdict does not
  /// flicker.
  static constexpr double high = 0.25;
  static constexpr double low = 0.2;

  /// Takes running totals. Call it many times a second.
  void see(std::uint64_t bad, std::uint64_t all, WallClock::time_point now);
  [[nodiscard]] double share() const { return share_; }
  [[nodiscard]] bool is_high() const { return is_high_; }

 private:
  struct Totals {
    std::uint64_t bad = 0;
    std::uint64_t all = 0;
    WallClock::time_point time;
  };

  /// The first entry is from just before the latest events.
  std::deque<Totals> totals_{Totals{}};
  double share_ = 0;
  bool is_high_ = false;
};

/// How far the stamps of trades, or of quotes, have fallen behind the wall clock since they last
/// kept pace. A constant delay is not lag, and nor is a replay that never kept pace.
class LagWatch {
 public:
  /// A lag over `too_far` is a fault if it has also grown by more than `jitter` within `window`.
  static constexpr std::chrono::seconds too_far{10};
  static constexpr std::chrono::seconds window{5};
  static constexpr std::chrono::milliseconds jitter{250};

  /// Takes the latest stamp, and the wall clock's time. Call it many times a second.
  void see(Time stamp, Time now);
  [[nodiscard]] Duration lag() const { return lag_; }
  [[nodiscard]] bool keeps_growing() const { return keeps_growing_; }

 private:
  struct Arrival {
    Time time;
    Duration delay;
  };

  Time stamp_;
  /// The first entry is from just before the window.
  std::deque<Arrival> arrivals_;
  /// The least delay at which the stamps have kept pace.
  std::optional<Duration> usual_;
  Duration lag_{};
  bool keeps_growing_ = false;
};

class TrafficHealth {
 public:
  /// Only a live feed can lag. With several inputs, the same trade may rightly come twice.
  TrafficHealth(bool live, bool one_input) : live_(live), one_input_(one_input) {}

  /// Call it many times a second.
  void look(const Engine* engine, const EventTotals& totals, WallClock::time_point now);
  [[nodiscard]] TrafficStatus status() const;

 private:
  void check_skips(const Engine& engine, WallClock::time_point now);

  bool live_;
  bool one_input_;
  RecentShare malformed_;
  RecentShare skipped_;
  /// The engine's counts when skipping was last not a fault, and the commonest reason since.
  EventCounts before_skipping_;
  std::string skipped_because_;
  /// For trades and for quotes, which may be stamped by different sources.
  std::array<LagWatch, 2> lags_;
};

}  // namespace durcast::detail
