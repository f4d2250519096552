#pragma once

#include <optional>
#include <vector>

#include <durcast/engine/thinning.hpp>
#include <feeds/zone.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

inline constexpr std::int64_t no_session = INT64_MIN;

/// A stretch of time over which the calendar's answers do not change.
struct Period {
  Time begin;
  Time end;
  /// Why events in this period are skipped, if they are.
  std::optional<SkipReason> closed;
  /// The given hours have the market open, whether or not the period is selected.
  bool in_hours = true;
  /// No hours are given for this period, so closures must be found from the events.
  bool hours_unknown = false;
  /// The market has a calendar, which does not reach this far.
  bool beyond_calendar = false;
  /// Session numbers. No spell spans two periods whose numbers differ. `session` is
  /// `scheduled_session` plus the number of closures that MarketHours has found.
  std::int64_t scheduled_session = 0;
  std::int64_t session = 0;
  Time midnight;
  std::int32_t trading_day = 0;
  int weekday = 0;

  [[nodiscard]] bool contains(Time time) const { return time >= begin && time < end; }
  /// Fills in a spell's start field by field, since copying a whole new one stalls the processor.
  void mark(SpellStart& start, Time time) const {
    start.time = time;
    start.clock.second_of_day = static_cast<double>((time - midnight).count()) * 1e-9;
    start.clock.weekday = weekday;
    start.trading_day = trading_day;
  }
  [[nodiscard]] SpellStart start_at(Time time) const {
    SpellStart start;
    mark(start, time);
    return start;
  }
};

/// The hours and dates that were given: a session, a calendar and a selection, in a market's zone.
class Calendar {
 public:
  /// Throws std::invalid_argument.
  explicit Calendar(const Market& market, const Selection& selection = {});

  /// The period that begins at this time. Neither allocates nor locks.
  [[nodiscard]] Period period_at(Time time) const noexcept;
  /// The time of day at which the trading day opens.
  [[nodiscard]] Duration day_start() const { return day_start_; }
  /// The first time after the selection.
  [[nodiscard]] Time selected_until() const { return until_; }
  [[nodiscard]] bool has_session() const { return !segments_.empty(); }
  [[nodiscard]] bool has_days() const { return !days_.empty(); }
  [[nodiscard]] const Zone& zone() const { return zone_; }

 private:
  /// One part of a session, measured from the day's start. Both ends are included.
  struct Segment {
    Duration open;
    Duration close;
  };

  void read_session(std::string_view text);
  void take_days(const std::vector<OpenHours>& days);
  [[nodiscard]] Time read_limit(const std::string& text, bool last) const;
  void apply_session(Period& period, ClockTime clock) const;
  void apply_days(Period& period) const;
  void apply_selection(Period& period, std::chrono::local_days date) const;

  Zone zone_;
  Duration day_start_{};
  std::vector<Segment> segments_;
  bool always_open_;
  /// The calendar's stretches, and the time that its days cover.
  std::vector<OpenHours> days_;
  OpenHours covered_;
  Time from_ = Time::min();
  Time until_ = Time::max();
  std::vector<std::chrono::local_days> excluded_;
};

/// Throws std::runtime_error if a file has had ticks on days that the calendar does not reach.
void require_calendar_days(const EventCounts& counts, const Market& market);
/// The warning that a live run gives for such out-of-calendar ticks, instead of throwing.
std::string beyond_calendar_text(const Market& market);

/// Throws std::invalid_argument unless the window is one stretch of the day outside the session.
void check_opening_window(const Market& market);

}  // namespace durcast::detail
