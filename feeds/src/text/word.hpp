#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

// SWAR parsing, eight bytes of text at a time. Fields of varying length defeat the branch
// predictor, so these functions avoid branching on the length.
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

/// The number that eight digits make, each of them in a byte; -1 if a byte is over 9.
inline std::int64_t value_of_digits(std::uint64_t digits) {
  if ((((digits + 0x76 * each_byte) | digits) & (0x80 * each_byte)) != 0) return -1;
  digits = (digits * 2561 >> 8) & 0x00FF'00FF'00FF'00FF;
  digits = (digits * 6'553'601 >> 16) & 0x0000'FFFF'0000'FFFF;
  return static_cast<std::int64_t>(digits * 42'949'672'960'001 >> 32);
}

/// Loads 1 to 8 characters as digit values, right-aligned in a word with leading zeros. Eight bytes
/// at `text` must be readable.
inline std::uint64_t padded_digits(const char* text, std::size_t length) {
  return (word_at(text) ^ ('0' * each_byte)) << (64 - 8 * length);
}

/// From 1 to 19 digits, after which 7 bytes can be read. Negative for anything else.
inline std::int64_t whole_number(const char* text, std::size_t length) {
  if (length - 1 > 18) return -1;
  std::size_t at = (length - 1) % 8 + 1;
  std::int64_t number = value_of_digits(padded_digits(text, at));
  for (; at < length; at += 8) {
    const std::int64_t more = value_of_digits(padded_digits(text + at, 8));
    if ((number | more) < 0 || number >= INT64_MAX / 100'000'000) return -1;
    number = number * 100'000'000 + more;
  }
  return number;
}

/// The seconds since midnight that HH:MM:SS stands for; -1 for anything else.
inline std::int64_t second_of_day(const char* text) {
  const std::uint64_t digits = word_at(text) ^ 0x3030'3A30'303A'3030;
  // A byte over its limit carries into its top bit. The limits are 2, 9, 0, 5, 9, 0, 5 and 9.
  if ((((digits + 0x767A'7F76'7A7F'767D) | digits) & (0x80 * each_byte)) != 0) return -1;
  const std::uint64_t pairs = digits * 10 + (digits >> 8);
  const auto seconds = static_cast<std::int64_t>(
      (pairs & 0xFF) * 3600 + ((pairs >> 24) & 0xFF) * 60 + ((pairs >> 48) & 0xFF));
  return seconds < 86'400 ? seconds : -1;
}

/// From `padded_digits` with at most one point; -1 for anything else.
inline std::int64_t billionths_in_word(std::uint64_t digits) {
  static constexpr std::int64_t unit[] = {100,       1000,       10'000,      100'000,
                                          1'000'000, 10'000'000, 100'000'000, 1'000'000'000};
  const std::uint64_t points = bytes_equal(digits, '.' ^ '0');
  // The digits before the point move up into its place.
  const std::uint64_t through_point = (points ^ (points - 1)) * (points != 0 ? 1 : 0);
  digits = (digits & ~through_point) | ((digits << 8) & through_point);
  const std::int64_t value = value_of_digits(digits);
  return (value >> 63) | value * unit[std::countr_zero(points | (std::uint64_t{1} << 63)) / 8];
}

/// Digits with at most one point, in 2 to 8 bytes of which all 8 can be read. -1 for anything else.
inline std::int64_t short_decimal_billionths(const char* text, std::size_t length) {
  return billionths_in_word(padded_digits(text, length));
}

}  // namespace durcast::detail
