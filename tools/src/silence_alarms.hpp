#pragma once

#include <string>
#include <vector>

#include <durcast/engine/engine.hpp>

namespace durcast::cli {

/// The silence alarms that a run has raised, for its summary.
struct SilenceAlarms {
  static constexpr std::size_t most_kept = 20;

  struct Raised {
    Time time;
    /// It is empty both for the unnamed symbol and for the whole feed.
    std::string symbol;
    bool whole_feed = false;
  };

  /// Takes any alarm, and returns whether it raises a silence alarm.
  bool see(const Alarm& alarm) {
    if (alarm.cause != AlarmCause::silence || !alarm.raised) return false;
    if (++count <= most_kept) {
      first.push_back({alarm.time, std::string(alarm.whole_feed ? "" : alarm.series.symbol.name()),
                       alarm.whole_feed});
    }
    return true;
  }

  std::uint64_t count = 0;
  /// The earliest of them.
  std::vector<Raised> first;
};

}  // namespace durcast::cli
