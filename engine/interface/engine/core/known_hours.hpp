#pragma once

#include <bitset>
#include <memory>

#include <engine/core/calendar.hpp>
#include <engine/core/regular_hours.hpp>

namespace durcast::detail {

/// The open stretches from one time to the close of that trading day.
struct RestOfDay {
  static constexpr std::size_t capacity = 24;

  std::array<OpenHours, capacity> stretches;
  std::size_t count = 0;
  /// Empty if no close is known within about a day; the stretches then cover that whole time.
  std::optional<Time> close;
  /// The market's midnight before the first stretch.
  Time midnight;
};

/// What is known of a market's hours at one moment. A copy is cheap and does not allocate. Answers
/// are cached, so each thread needs its own copy.
///
/// Session numbers say which waits span a closure, and so are not spells. Open time says when
/// events are expected, for alarms and horizons. An event that comes when none was expected is
/// still used, unless the given hours exclude it.
class KnownHours {
 public:
  /// The number of the session at a time in this period.
  [[nodiscard]] std::int64_t session_at(Time time, const Period& period) const {
    return period.scheduled_session + closures_ - (time < latest_closure_found_ ? 1 : 0);
  }
  /// From this time on, each period has one session.
  [[nodiscard]] Time latest_closure() const { return latest_closure_found_; }
  /// The calendar's period, with the session's number at this time.
  [[nodiscard]] Period period_at(Time time) const;
  [[nodiscard]] const Calendar& calendar() const { return *calendar_; }

  /// Whether events are expected, and selected.
  [[nodiscard]] bool is_open(Time time) const;
  /// Whether the market is closed for one symbol. Hours that were only found to be closed count as
  /// open while the symbol keeps trading in them.
  [[nodiscard]] bool is_closed_for(Time time, const Period& period, Time latest_event) const;
  /// Whether the hours at this time were found from the events, and so are accurate to five
  /// minutes.
  [[nodiscard]] bool is_found(Time time) const { return span_at(time).found; }
  /// Whether the market stays open, in one session, from `from` to `to`.
  [[nodiscard]] bool is_open_throughout(Time from, Time to) const;
  /// The first open after a time; Time::max() if none is known within some weeks.
  [[nodiscard]] Time next_open(Time after) const;
  struct OpenTime {
    Duration length;
    /// The end of the last open stretch.
    Time until;
  };
  /// The open time between `from` and `to`, whether or not it is selected.
  [[nodiscard]] OpenTime open_time(Time from, Time to) const;
  /// While the market is closed, the result starts at the next open.
  [[nodiscard]] RestOfDay rest_of_day(Time from) const;

  /// Empty unless the hours are found ones, and some of them are far thinner than the rest.
  [[nodiscard]] const std::optional<RegularHours>& regular_hours() const { return regular_hours_; }
  /// Rises whenever an answer may have changed.
  [[nodiscard]] std::uint64_t version() const { return version_; }

 private:
  friend class MarketHours;
  using Slots = RecurringClosures::Slots;
  static constexpr std::int64_t slots_per_week = std::chrono::weeks{1} / Slots{1};

  /// A stretch of time over which the answers do not change.
  struct Span {
    Time begin;
    Time end;
    bool open = false;
    bool selected = false;
    bool found = false;
    std::int64_t session = 0;
    Time midnight;
    std::int32_t trading_day = 0;
  };

  /// The UTC offset of the market's zone. Without a session, the trading day is the date.
  static Duration lead_in(const Period& period) {
    return Time{std::chrono::days{period.trading_day}} - period.midnight;
  }
  static std::int64_t slot_of(Time time, Duration lead) {
    return std::chrono::floor<Slots>(time.time_since_epoch() + lead).count();
  }
  static Time start_of(std::int64_t slot, Duration lead) { return Time{Slots{slot}} - lead; }
  [[nodiscard]] const Span& span_at(Time time) const;
  /// The end of the open stretch that contains `time`. The search stops once it reaches `limit`.
  [[nodiscard]] Time end_of_stretch(Time time, Time limit) const;
  /// Whether a closure lies within a trading day, as a lunch break does.
  [[nodiscard]] bool is_break(std::int32_t trading_day, Time close, Time open) const;

  std::shared_ptr<const Calendar> calendar_;
  std::uint64_t version_ = 0;
  std::int64_t closures_ = 0;
  /// The moment within the latest closure from which times belong to the next session.
  Time latest_closure_found_ = Time::min();
  /// A bit for each day on which the market is expected to open, from Monday.
  std::uint32_t weekdays_ = 0;
  bool has_found_hours_ = false;
  bool closes_daily_ = false;
  std::bitset<slots_per_week> closed_slots_;
  std::optional<RegularHours> regular_hours_;
  /// The latest answer of `span_at`.
  mutable Span span_;
};

}  // namespace durcast::detail
