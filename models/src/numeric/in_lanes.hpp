#pragma once

#include <cstddef>

// Functions of many numbers at once. Each result is the same whatever the numbers beside it are.

namespace durcast::detail {

/// These functions work in whole vectors, so arrays must be padded to a multiple of this length.
inline constexpr std::size_t most_lanes = 8;

/// In place, for positive numbers.
void take_logs(double* values, std::size_t count);
/// In place.
void take_exps(double* values, std::size_t count);

}  // namespace durcast::detail
