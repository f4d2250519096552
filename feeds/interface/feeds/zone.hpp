#pragma once

#include <memory>
#include <string>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// A reading of a wall clock, counted like Time but with no zone.
using ClockTime = std::chrono::local_time<Duration>;

/// An IANA time zone. Look-ups neither allocate nor lock.
class Zone {
 public:
  /// Empty means UTC. Throws std::invalid_argument for unknown names and for abbreviations.
  explicit Zone(const std::string& name);

  /// The clock's lead over UTC at some instant, and when that next changes.
  struct Offset {
    Duration lead;
    Time until;
  };
  [[nodiscard]] Offset offset_at(Time time) const noexcept;

  /// The instants at which the clock shows a reading: two in the hour that is repeated.
  struct Instants {
    Time first;
    Time second;
    /// The clock jumped over the reading; `first` is the instant of the jump.
    bool skipped;
  };
  [[nodiscard]] Instants instants_of(ClockTime reading) const noexcept;

  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  struct Rules;
  std::string name_;
  std::shared_ptr<const Rules> rules_;
};

}  // namespace durcast::detail
