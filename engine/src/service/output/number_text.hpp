#pragma once

#include <cstddef>

namespace durcast::detail {

inline constexpr std::size_t max_number_length = 32;

/// Writes eight significant digits without trailing zeros, and returns their end. It may use all of
/// `max_number_length`.
char* write_number(char* out, double value);

}  // namespace durcast::detail
