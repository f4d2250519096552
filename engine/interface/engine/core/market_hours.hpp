#pragma once

#include <engine/core/calendar.hpp>
#include <engine/core/long_silence.hpp>
#include <engine/core/regular_hours.hpp>

namespace durcast::detail {

/// When a market is open: by the hours that were given, and where none were, by what the whole
/// feed's silences have shown so far. It needs only the stamps. Only the constructor and `found`
/// allocate.
///
/// It answers two questions. Session numbers say which waits span a closure, and so are no spells.
/// Open time says when events are expected, for alarms and horizons. An event that comes when none
/// was expected is still used, unless the given hours exclude it.
class MarketHours {
 public:
  /// Throws std::invalid_argument.
  explicit MarketHours(const Market& market, const Selection& selection = {});

  /// Takes the stamp of each event in a period that is not closed, and returns true if it ends a
  /// closure.
  bool see(Time time, const Period& period) {
    if (!period.hours_unknown || time <= latest_) return false;
    if (time >= next_mark_) [[unlikely]] {
      return see_in_new_slot(time, period);
    }
    silence_.see(time - latest_);
    regular_.see(time, lead_);
    latest_ = time;
    return false;
  }
  [[nodiscard]] bool ends_long_silence(Time time) const {
    return time >= latest_ + LongSilence::shortest;
  }
  /// An event has come on this day of the week, so the market is expected to open on it again.
  void see_weekday(const Period& period);
  /// A symbol's events start at this time. If that is long before the feed's latest, as in a file
  /// that is sorted by symbol or after a false stamp, the feed's time goes back to it.
  void start_at(Time time);

  /// The number of the session at a time in this period.
  [[nodiscard]] std::int64_t session_at(Time time, const Period& period) const {
    return period.scheduled_session + closures_ - (time < latest_closure_found_ ? 1 : 0);
  }
  /// The calendar's period, with the session's number at this time.
  [[nodiscard]] Period period_at(Time time) const;
  [[nodiscard]] const Calendar& calendar() const { return calendar_; }

  /// Whether events are expected, and selected.
  [[nodiscard]] bool is_open(Time time) const;
  /// Whether the market's hours are found ones, which are known only to five minutes.
  [[nodiscard]] bool is_found(Time time) const { return span_at(time).found; }
  /// Whether the market stays open, in one session, from the one time to the other.
  [[nodiscard]] bool is_open_throughout(Time from, Time to) const;
  /// The first open after a time; Time::max() if none is known within some weeks.
  [[nodiscard]] Time next_open(Time after) const;
  struct OpenTime {
    Duration length;
    /// The end of the last of it.
    Time until;
  };
  /// How much of the time from the one to the other is open, whether or not it is selected.
  [[nodiscard]] OpenTime open_time(Time from, Time to) const;

  /// Empty unless the hours are found ones, and some of them are far thinner than the rest.
  [[nodiscard]] const std::optional<RegularHours>& regular_hours() const {
    return regular_.hours();
  }
  [[nodiscard]] FoundHours found() const;

  void transfer(StateArchive& archive);
  /// A bit for each day on which the market is expected to open, from Monday.
  void add_weekdays(std::uint32_t weekdays);
  [[nodiscard]] std::uint32_t weekdays() const { return weekdays_; }

 private:
  /// A stretch of time over which the answers do not change.
  struct Span {
    Time begin;
    Time end;
    bool open = false;
    bool selected = false;
    bool found = false;
    std::int64_t session = 0;
  };

  bool see_in_new_slot(Time time, const Period& period);
  bool end_silence(Time time, const Period& period);
  void update_closures();
  [[nodiscard]] const Span& span_at(Time time) const;
  [[nodiscard]] bool has_found_hours() const { return daily_.any_closed() || weekly_.any_closed(); }

  /// The feed's latest stamp, and the time from which an event marks another slot as active.
  Time latest_ = Time::min();
  Time next_mark_ = Time::min();
  /// How far the market's clock was ahead of UTC at the latest mark.
  Duration lead_{};
  LongSilence silence_;
  RegularHoursFinder regular_;
  std::int64_t closures_ = 0;
  /// The moment within the latest closure from which times belong to the next session.
  Time latest_closure_found_ = Time::min();
  OpenHours latest_closure_;
  RecurringClosures daily_{std::chrono::days{1}, LongSilence::shortest};
  RecurringClosures weekly_{std::chrono::weeks{1}, std::chrono::days{1}};
  std::int32_t updated_day_ = 0;
  Calendar calendar_;
  std::uint32_t weekdays_;
  /// The latest answer of `span_at`.
  mutable Span span_;
};

}  // namespace durcast::detail
