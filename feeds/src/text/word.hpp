#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

// Eight bytes of text at a time. Fields of ever-changing length defeat the branch predictor, and
// these have no branch that depends on the length.
namespace durcast::detail {

static_assert(std::endian::native == std::endian::little, "the first byte is the lowest");

inline constexpr std::uint64_t each_byte = 0x0101'0101'0101'0101;

inline std::uint64_t word_at(const char* text) {
  std::uint64_t word = 0;
  std::memcpy(&word, text, sizeof word);
  return word;
}

/// The top bit of each of the word's bytes that is `c`.
inline std::uint64_t bytes_equal(std::uint64_t word, char c) {
  constexpr std::uint64_t low_bits = 0x7F * each_byte;
  word ^= each_byte * static_cast<unsigned char>(c);
  return ~(((word & low_bits) + low_bits) | word | low_bits);
}

/// A bit for each of the next 64 bytes that is `c`.
inline std::uint64_t places_of(const char* text, char c) {
  std::uint64_t places = 0;
#pragma GCC unroll 8
  for (int at = 0; at < 64; at += 8) {
    places |= (((bytes_equal(word_at(text + at), c) >> 7) * 0x0102'0408'1020'4080) >> 56) << at;
  }
  return places;
}

/// Digits with at most one point, in 2 to 8 bytes of which all 8 can be read. -1 for anything else.
inline std::int64_t short_decimal_billionths(const char* text, std::size_t length) {
  static constexpr std::int64_t unit[] = {100,       1000,       10'000,      100'000,
                                          1'000'000, 10'000'000, 100'000'000, 1'000'000'000};
  // Moved to the end of the word, so that zeros lead.
  std::uint64_t digits = (word_at(text) ^ ('0' * each_byte)) << (64 - 8 * length);
  const std::uint64_t points = bytes_equal(digits, '.' ^ '0');
  // The digits before the point move up into its place.
  const std::uint64_t through_point = (points ^ (points - 1)) * (points != 0 ? 1 : 0);
  digits = (digits & ~through_point) | ((digits << 8) & through_point);
  if ((((digits + 0x76 * each_byte) | digits) & (0x80 * each_byte)) != 0) return -1;
  digits = (digits * 10 + (digits >> 8)) & 0x00FF'00FF'00FF'00FF;
  digits = (digits * 100 + (digits >> 16)) & 0x0000'FFFF'0000'FFFF;
  digits = (digits * 10'000 + (digits >> 32)) & 0xFFFF'FFFF;
  return static_cast<std::int64_t>(digits) *
         unit[std::countr_zero(points | (std::uint64_t{1} << 63)) / 8];
}

}  // namespace durcast::detail
