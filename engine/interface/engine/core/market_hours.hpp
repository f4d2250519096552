#pragma once

#include <engine/core/known_hours.hpp>
#include <engine/core/long_silence.hpp>

namespace durcast::detail {

/// When a market is open: by the hours that were given, and where none were, by what the whole
/// feed's silences have shown so far. It needs only the stamps. Only the constructor and `found`
/// allocate.
class MarketHours : public KnownHours {
 public:
  /// Throws std::invalid_argument.
  explicit MarketHours(const Market& market, const Selection& selection = {});

  /// Takes the stamp of each event in a period that is not closed. Returns true if the event ends a
  /// closure.
  bool see(Time time, const Period& period) {
    if (!period.hours_unknown || time <= latest_) return false;
    if (time >= next_mark_) [[unlikely]] {
      return observe_in_new_slot(time, period);
    }
    silence_.see(time - latest_);
    regular_.see(time, lead_);
    latest_ = time;
    return false;
  }
  /// In a period whose hours are to be found, no stamp before this changes what is known.
  [[nodiscard]] Time steady_until() const { return next_mark_; }
  [[nodiscard]] bool ends_long_silence(Time time) const {
    return time >= latest_ + LongSilence::shortest;
  }
  /// Notes an event on the period's weekday, so that the market is expected to open on that day
  /// again.
  void note_open_weekday(const Period& period);
  /// Notes that a symbol's events start at this time. If that is long before the feed's latest
  /// stamp, as in a file sorted by symbol or after a false stamp, feed time is rewound.
  void start_at(Time time);

  [[nodiscard]] FoundHours found() const;

  void transfer(StateArchive& archive);
  /// A bit for each day on which the market is expected to open, from Monday.
  void add_weekdays(std::uint32_t weekdays);
  [[nodiscard]] std::uint32_t weekdays() const { return weekdays_; }

 private:
  bool observe_in_new_slot(Time time, const Period& period);
  bool end_silence(Time time, const Period& period);
  void update_closures();
  void rebuild_closed_slots();
  void note_change();

  /// The feed's latest stamp, and the time from which an event marks another slot as active.
  Time latest_ = Time::min();
  Time next_mark_ = Time::min();
  /// The UTC offset of the market's zone when a slot was last marked active.
  Duration lead_{};
  LongSilence silence_;
  RegularHoursFinder regular_;
  OpenHours latest_closure_;
  RecurringClosures daily_{std::chrono::days{1}, LongSilence::shortest};
  RecurringClosures weekly_{std::chrono::weeks{1}, std::chrono::days{1}};
  std::int32_t updated_day_ = 0;
};

}  // namespace durcast::detail
