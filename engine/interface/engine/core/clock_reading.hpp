#pragma once

#include <chrono>

namespace durcast::detail {

/// The variance that a symbol's price has realised so far, and the seconds over which it did.
struct ClockReading {
  /// Over this long, little of a return is the bounce between bid and ask.
  static constexpr std::chrono::nanoseconds long_return = std::chrono::minutes{3};

  /// In returns over 30 seconds, and in long returns.
  double variance = 0;
  double long_variance = 0;
  double seconds = 0;
};

}  // namespace durcast::detail
