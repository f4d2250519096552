#pragma once

#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast {

/// One stretch in which a market is open. Both ends are included.
struct OpenHours {
  Time open;
  Time close;

  friend bool operator==(const OpenHours&, const OpenHours&) = default;
};

/// Reads a table of each trading day's open, close and breaks, such as a schedule of Python's
/// exchange_calendars or pandas_market_calendars. `source` is a path or, if it has a line break,
/// the table's own text. Stamps without an offset are read in `zone`. A day with a break gives two
/// stretches. Throws std::runtime_error, naming the file, the line and the cause.
std::vector<OpenHours> read_calendar(const std::string& source, const std::string& zone = {});

}  // namespace durcast
