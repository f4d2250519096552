#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "decoding/number_reader.hpp"

namespace durcast::detail {

/// Reads one table's dates: year first, with a month's name, or in whichever order of day and month
/// the whole file allows.
class DateReader {
 public:
  /// `order` is "dmy", "mdy", "ymd" or empty.
  DateReader(std::string_view order, LookAhead look_ahead);

  /// Takes a date off the front, if there is one. Throws AmbiguousInput.
  std::optional<std::chrono::local_days> take(std::string_view& text);

 private:
  /// A bit for each order that no date has ruled out.
  unsigned orders_;
  LookAhead look_ahead_;
  std::string latest_text_;
  std::chrono::local_days latest_;
};

}  // namespace durcast::detail
