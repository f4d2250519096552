#pragma once

#include <memory>
#include <optional>
#include <string>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// A local wall-clock time, counted like Time but with no zone.
using ClockTime = std::chrono::local_time<Duration>;

/// An IANA time zone. Look-ups neither allocate nor lock.
class Zone {
 public:
  /// Empty means UTC. Throws std::invalid_argument for unknown names and for abbreviations.
  explicit Zone(const std::string& name);

  /// The UTC offset (`lead`) at some instant, and when that offset next changes.
  struct Offset {
    Duration lead;
    Time until;
  };
  [[nodiscard]] Offset offset_at(Time time) const noexcept;

  /// The UTC instants of a local time. They differ only in the hour that repeats when clocks go
  /// back.
  struct Instants {
    Time first;
    Time second;
    /// The local time does not exist, because clocks went forward; `first` is the instant of the
    /// jump.
    bool skipped;
  };
  [[nodiscard]] Instants instants_of(ClockTime reading) const noexcept;

  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  struct Rules;
  std::string name_;
  std::shared_ptr<const Rules> rules_;
};

/// Returns a frame's display zone if it can serve as a market's zone, and otherwise an empty
/// string. A fixed offset cannot, just as an offset in a file's timestamps does not.
std::string market_zone_of(const std::string& shown);

/// Whether a time is within a day of the years that stamps may have.
constexpr bool is_plausible(Time time) {
  using namespace std::chrono;
  return time >= sys_days{1919y / 12 / 31} && time <= sys_days{2201y / 1 / 2};
}

/// Reads YYYY-MM-DD, for years that 64 bits of nanoseconds hold with room to subtract.
std::optional<std::chrono::local_days> parse_date(std::string_view text);
/// Reads H:MM, H:MM:SS or H:MM:SS.fraction from the front of `text`, and removes it.
std::optional<Duration> take_time_of_day(std::string_view& text);

/// As `parse_time`, but a stamp without an offset is a clock time in this zone.
Time parse_time_in(const Zone& zone, std::string_view text);

}  // namespace durcast::detail
