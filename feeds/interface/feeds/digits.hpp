#pragma once

#include <bit>
#include <cstdint>

namespace durcast::detail {

static_assert(std::endian::native == std::endian::little, "the first digit is the lowest byte");

/// Turns eight digits into their characters.
inline constexpr std::uint64_t zero_characters = 0x3030'3030'3030'3030;

/// Unpacks a number below 10^8 into one decimal digit per byte, with the leading digit in the
/// lowest byte. SWAR: splits into halves, then pairs, then digits, in all lanes at once.
inline std::uint64_t spread_digits(std::uint32_t number) {
  const std::uint64_t halves = (number / 10'000) | (std::uint64_t{number % 10'000} << 32);
  const std::uint64_t hundreds = ((halves * 10'486) >> 20) & 0x0000'007F'0000'007F;
  const std::uint64_t pairs = hundreds | ((halves - 100 * hundreds) << 16);
  const std::uint64_t tens = ((pairs * 103) >> 10) & 0x000F'000F'000F'000F;
  return tens | ((pairs - 10 * tens) << 8);
}

}  // namespace durcast::detail
