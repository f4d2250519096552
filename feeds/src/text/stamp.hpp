#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <utility>

#include <feeds/zone.hpp>

namespace durcast::detail {

/// From seconds, ms, µs or ns since 1970, told apart by size. Throws std::invalid_argument.
Time time_of_epoch_count(std::uint64_t count);

/// Reads Z, UTC, +01:00, GMT-0500 and the like, as the clock's lead over UTC.
std::optional<Duration> parse_utc_offset(std::string_view text);

/// Turns the stamps of one input into instants. It throws std::invalid_argument with the cause.
class StampReader {
 public:
  /// If the input may be `unordered`, a reading of the repeated hour that is reached from after it
  /// is refused.
  explicit StampReader(Zone zone, bool unordered = false)
      : zone_(std::move(zone)), unordered_(unordered) {}

  /// ISO 8601, or a count of seconds, ms, µs or ns since 1970.
  Time read(std::string_view text);
  /// The same, but `unread` for any other text. An optional would go through memory on every row.
  Time try_read(std::string_view text);
  static constexpr Time unread = Time::min();
  /// A reading in the repeated hour is the second one once the clock has been seen to go back.
  Time from_clock(ClockTime reading) {
    if (reading < plain_from_ || reading >= plain_until_) return look_up(reading);
    return previous_ = Time{reading.time_since_epoch() - lead_};
  }

  /// The next stamp is a symbol's first. Files may be sorted by symbol, so a step back is then no
  /// sign that the clock went back.
  void expect_new_symbol() { new_symbol_after_ = previous_; }

 private:
  Time read_iso(std::string_view text);
  Time read_epoch(std::string_view text);
  Time look_up(ClockTime reading);

  Zone zone_;
  bool unordered_;
  std::array<char, 10> date_text_{};
  std::optional<std::chrono::local_days> date_;

  // Readings in this range are unambiguous and share one offset.
  ClockTime plain_from_;
  ClockTime plain_until_;
  Duration lead_{};
  Time previous_;
  std::optional<Time> new_symbol_after_;
  /// Nanoseconds in one of the counts since 1970; the first decides.
  std::int64_t epoch_unit_ = 0;
};

}  // namespace durcast::detail
