#pragma once

#include <cstdlib>
#include <numeric>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// The greatest common divisor, in nanoseconds, of the stamp resolution so far (`tick`, or 0 for
/// none yet) and this duration.
///
/// A stamp that has been through a double is off by up to a quarter of a microsecond, so a duration
/// very close to a multiple of 10 µs is rounded to that multiple. If the stamps really are finer,
/// the other durations still show the true resolution.
inline std::int64_t common_tick(std::int64_t tick, Duration duration) {
  constexpr std::int64_t round_step = 10'000;
  constexpr std::int64_t most_error = 512;
  const std::int64_t length = std::abs(duration.count());
  const std::int64_t rounded = (length + round_step / 2) / round_step * round_step;
  return std::gcd(tick, rounded > 0 && std::abs(length - rounded) <= most_error ? rounded : length);
}

}  // namespace durcast::detail
