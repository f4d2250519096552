#pragma once

#include <cstdlib>
#include <numeric>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// The largest tick, in nanoseconds, that divides both an earlier tick and this duration. A tick of
/// 0 stands for none yet.
///
/// A stamp that has been through a double is off by up to a quarter of a microsecond. So a duration
/// that close to a whole number of 10 µs is taken for it. On a clock that really is finer, the
/// other durations still show the true tick.
inline std::int64_t common_tick(std::int64_t tick, Duration duration) {
  constexpr std::int64_t round_step = 10'000;
  constexpr std::int64_t most_error = 512;
  const std::int64_t length = std::abs(duration.count());
  const std::int64_t rounded = (length + round_step / 2) / round_step * round_step;
  return std::gcd(tick, rounded > 0 && std::abs(length - rounded) <= most_error ? rounded : length);
}

}  // namespace durcast::detail
