#pragma once

#include "decoding/date_reader.hpp"
#include "text/stamp.hpp"

namespace durcast::detail {

/// The years 1980 to 2099, in a spreadsheet's days.
inline constexpr int first_sheet_day = 29'221;
inline constexpr int last_sheet_day = 73'051;

/// The digits after the point of a clock time, as in 09:30:00.25.
std::string_view fraction_in(std::string_view stamp);
/// Corrects `time`, parsed from `stamp`, for a fraction that was written without the leading zeros
/// that would pad it to `places` digits. Throws std::invalid_argument if it has more digits.
Time with_padded_fraction(Time time, std::string_view stamp, std::size_t places);

/// Reads one table's stamps, as people write them, from one column or two. Faults throw
/// std::invalid_argument, or AmbiguousInput.
class StampColumn {
 public:
  /// `format` is as --time-format, and `date` is for times of day that have none.
  StampColumn(std::string format, std::optional<std::chrono::local_days> date,
              LookAhead dates_ahead);

  /// `unordered` means that row order cannot be used to detect midnight or to resolve the hour that
  /// repeats when daylight saving ends.
  void use_zone(const Zone& zone, bool unordered) {
    stamps_ = StampReader(zone, unordered);
    unordered_ = unordered;
  }
  void expect_new_symbol() {
    stamps_.expect_new_symbol();
    new_symbol_ = true;
  }
  /// Accepts a date alone as midnight, which is how R writes it in a column of timestamps.
  void allow_bare_dates() { bare_dates_ = true; }
  void resume_after(Time latest) { stamps_.resume_after(latest); }

  /// `date` is absent without a date column.
  Time read(const Cell& time, const Cell& date) {
    if (plain_ && time.is_text()) [[likely]] {
      if (const Time found = stamps_.try_read(time.text); found != StampReader::unread) [[likely]] {
        return found;
      }
    }
    return read_slow(time, date);
  }
  /// Fast path for a stamp in the previous stamp's format. Returns `unread` if `read` is needed.
  [[gnu::always_inline]] Time read_like_last(std::string_view time) {
    return plain_ ? stamps_.read_like_last(time) : StampReader::unread;
  }
  // These two are for stamps that come as numbers, and not as text.
  [[nodiscard]] Time count_like_last(std::int64_t units) const {
    return plain_ ? stamps_.count_like_last(units) : StampReader::unread;
  }
  Time from_clock(ClockTime reading) { return stamps_.from_clock(reading); }
  /// Whether every stamp so far has stopped at the minute, as a spreadsheet shows them.
  [[nodiscard]] bool lacks_seconds() const { return without_seconds_ && !with_seconds_; }
  [[nodiscard]] bool has_passed_midnight() const { return days_passed_.count() > 0; }

 private:
  Time read_slow(const Cell& time, const Cell& date);
  Time read_typed_time(const Cell& time, const Cell& date);
  Time read_number(const Cell& time, const Cell& date);
  Time read_text(std::string_view time, const Cell& date);
  Time read_pattern(const std::string& time, const std::string& date);
  Time read_count(const Cell& time, const Cell& date);
  /// The row's date, for a time of day. Empty means that the table's single date, `date_`, applies.
  std::optional<std::chrono::local_days> day_of(const Cell& time, const Cell& date);
  ClockTime on_given_date(Duration time_of_day);
  /// Without a `day`, the time of day is placed by `on_given_date`.
  Time read_clock(std::optional<std::chrono::local_days> day, std::string_view rest,
                  std::string_view whole);
  std::optional<std::chrono::local_days> day_from(const Cell& date);

  std::string format_;
  /// Nanoseconds per unit, if the format says that stamps are counts; otherwise 0.
  std::int64_t unit_ = 0;
  /// The epoch, if the counts are of local time.
  std::optional<std::chrono::local_days> day_zero_;
  std::optional<std::chrono::local_days> date_;
  /// Midnights passed since `date_`.
  std::chrono::days days_passed_{};
  Duration latest_time_of_day_{};
  bool just_passed_midnight_ = false;
  bool new_symbol_ = false;
  bool unordered_ = false;
  bool bare_dates_ = false;
  DateReader dates_;
  StampReader stamps_{Zone("")};
  /// A stamp in a form that StampReader knows has been seen.
  bool plain_ = false;
  bool with_seconds_ = false;
  bool without_seconds_ = false;
};

}  // namespace durcast::detail
