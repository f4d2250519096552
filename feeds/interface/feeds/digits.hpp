#pragma once

#include <bit>
#include <cstdint>

namespace durcast::detail {

static_assert(std::endian::native == std::endian::little, "the first digit is the lowest byte");

/// Turns eight digits into their characters.
inline constexpr std::uint64_t zero_characters = 0x3030'3030'3030'3030;

/// A number below 10^8 with one decimal digit to a byte, the first in the lowest: halves, then
/// pairs, then digits, each split in all its lanes at once.
inline std::uint64_t spread_digits(std::uint32_t number) {
  const std::uint64_t halves = (number / 10'000) | (std::uint64_t{number % 10'000} << 32);
  const std::uint64_t hundreds = ((halves * 10'486) >> 20) & 0x0000'007F'0000'007F;
  const std::uint64_t pairs = hundreds | ((halves - 100 * hundreds) << 16);
  const std::uint64_t tens = ((pairs * 103) >> 10) & 0x000F'000F'000F'000F;
  return tens | ((pairs - 10 * tens) << 8);
}

}  // namespace durcast::detail
