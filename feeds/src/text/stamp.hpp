#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <utility>

#include <feeds/zone.hpp>

#include "text/decimal.hpp"
#include "text/word.hpp"

namespace durcast::detail {

// From 1980 to 2100 the four units cannot be confused, with each other or with a time of day.
inline constexpr std::int64_t earliest_epoch = 315'532'800 * billion;
inline constexpr std::int64_t latest_epoch = 4'102'444'800 * billion;

/// From seconds, ms, µs or ns since 1970, told apart by size. Throws std::invalid_argument.
Time time_of_epoch_count(std::uint64_t count);

/// The part of a second after a decimal mark, if one comes next.
Duration take_fraction(std::string_view& text);

/// Reads a UTC offset such as Z, UTC, +01:00 or GMT-0500. East of Greenwich is positive.
std::optional<Duration> parse_utc_offset(std::string_view text);

/// Turns the stamps of one input into instants. It throws std::invalid_argument with the cause.
class StampReader {
 public:
  /// With `unordered`, a time in the hour that repeats when clocks go back is refused if it follows
  /// a stamp from after that hour, since the two passes cannot then be told apart.
  explicit StampReader(Zone zone, bool unordered = false)
      : zone_(std::move(zone)), unordered_(unordered) {}

  /// ISO 8601, or a count of seconds, ms, µs or ns since 1970.
  Time read(std::string_view text);
  /// Like `read`, but returns `unread` for other text. An std::optional would be returned through
  /// memory on every row.
  Time try_read(std::string_view text);
  static constexpr Time unread = Time::min();
  /// A faster `try_read` for a stamp like the previous one: a count in the same unit, or ISO 8601
  /// on the same day. Eight bytes after the text must be readable.
  [[gnu::always_inline]] Time read_like_last(std::string_view text) {
    if (text.size() >= date_length + 9 && text[4] == '-') return read_same_day(text);
    return count_like_last(whole_number(text.data(), text.size()));
  }
  /// A count since 1970, in billionths of whichever unit its size shows; or `unread`.
  Time from_count(Int128 billionths);
  [[nodiscard]] Time count_like_last(std::int64_t units) const {
    const Int128 count = Int128{units} * epoch_unit_;
    if (count < earliest_epoch || count > latest_epoch) return unread;
    return Time{Duration{static_cast<std::int64_t>(count)}};
  }
  /// Converts local time to UTC. In the repeated hour, the second pass is chosen once the stamps
  /// have been seen to step back.
  Time from_clock(ClockTime reading) {
    if (reading < plain_from_ || reading >= plain_until_) return look_up(reading);
    return previous_ = Time{reading.time_since_epoch() - lead_};
  }

  /// The next stamp is a symbol's first. Files may be sorted by symbol, so a step back is then no
  /// sign that the clock went back.
  void expect_new_symbol() { new_symbol_after_ = previous_; }
  /// Continues as if `latest` had been the previous stamp.
  void resume_after(Time latest) { previous_ = latest; }

 private:
  static constexpr std::size_t date_length = 10;

  [[gnu::always_inline]] Time read_same_day(std::string_view text) {
    constexpr std::size_t point = date_length + 9;
    const std::int64_t seconds = second_of_day(&text[date_length + 1]);
    if (seconds < 0 || !date_ || std::memcmp(text.data(), date_text_.data(), date_length) != 0 ||
        (text[date_length] != ' ' && text[date_length] != 'T'))
      return unread;
    ClockTime reading = *date_ + std::chrono::seconds{seconds};
    const bool utc = text.back() == 'Z';
    if (const std::size_t end = text.size() - (utc ? 1 : 0); end > point) {
      const std::size_t places = end - point - 1;
      if (text[point] != '.' || places > 9) return unread;
      const std::int64_t fraction = whole_number(text.data() + point + 1, places);
      if (fraction < 0) return unread;
      reading += Duration{fraction * billionths_in_place[places]};
    }
    if (utc) return Time{reading.time_since_epoch()};
    return reading < plain_from_ || reading >= plain_until_ ? unread : from_clock(reading);
  }

  Time read_iso(std::string_view text);
  Time read_epoch(std::string_view text);
  Time look_up(ClockTime reading);

  Zone zone_;
  bool unordered_;
  std::array<char, date_length> date_text_{};
  std::optional<std::chrono::local_days> date_;

  // Readings in this range are unambiguous and share one offset.
  ClockTime plain_from_;
  ClockTime plain_until_;
  Duration lead_{};
  Time previous_;
  std::optional<Time> new_symbol_after_;
  /// Nanoseconds per unit of the latest count since 1970; zero before the first.
  std::int64_t epoch_unit_ = 0;
};

}  // namespace durcast::detail
