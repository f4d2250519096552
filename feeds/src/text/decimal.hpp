#pragma once

#include <cstdint>
#include <string_view>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Twice a mid must fit in 64 bits.
inline constexpr std::int64_t price_limit = 4 * billion * billion;

/// Leaves room to add up a billion of the largest sizes.
inline constexpr Int128 size_limit = Int128{10} * billion * billion * billion;

/// Entry n is the value, in billionths, of a 1 in the nth decimal place.
inline constexpr std::int64_t billionths_in_place[] = {
    billion, 100'000'000, 10'000'000, 1'000'000, 100'000, 10'000, 1'000, 100, 10, 1};

enum class DecimalFault : std::uint8_t { none, not_a_number, too_large, too_fine };
std::string_view describe(DecimalFault fault);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Reads any decimal, with sign and exponent, times 10^shift. Digits past the ninth place are
/// rounded, which is a fault unless it changes the value by under a millionth, as with the noise of
/// a printed double.
DecimalFault parse_any_decimal(std::string_view text, Int128& billionths, int shift = 0);
/// Converts digits × 10^exponent to billionths, with the rounding rules of `parse_any_decimal`.
DecimalFault to_billionths(Int128 digits, int exponent, Int128& billionths);

/// As `parse_any_decimal`, and quick for up to nine plain digits on each side of the point.
[[gnu::always_inline]] inline DecimalFault parse_decimal(std::string_view text,
                                                         Int128& billionths) {
  const char* at = text.data();
  const char* const end = at + text.size();
  std::uint64_t digits = 0;
  for (; at != end && is_digit(*at); ++at) digits = digits * 10 + static_cast<unsigned>(*at - '0');
  const auto whole = at - text.data();
  std::ptrdiff_t places = 0;
  if (at != end && *at == '.') {
    for (++at; at != end && is_digit(*at); ++at, ++places) {
      digits = digits * 10 + static_cast<unsigned>(*at - '0');
    }
  }
  if (at != end || whole == 0 || whole > 9 || places > 9) [[unlikely]] {
    return parse_any_decimal(text, billionths);
  }
  billionths = Int128{static_cast<std::int64_t>(digits)} * billionths_in_place[places];
  return DecimalFault::none;
}

inline DecimalFault parse_price(std::string_view text, Price& price) {
  Int128 billionths = 0;
  const DecimalFault fault = parse_decimal(text, billionths);
  if (billionths >= price_limit || billionths <= -price_limit) return DecimalFault::too_large;
  price.billionths = static_cast<std::int64_t>(billionths);
  return fault;
}

}  // namespace durcast::detail
