#include "text/decimal.hpp"

#include <charconv>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast {
namespace detail {
namespace {

constexpr int max_digits = 36;

constexpr Int128 power_of_ten(int exponent) {
  Int128 power = 1;
  for (int i = 0; i < exponent; ++i) power *= 10;
  return power;
}

/// The value digits × 10^exponent.
struct Scientific {
  Int128 digits = 0;
  int exponent = 0;
};

bool read_mantissa(std::string_view text, Scientific& number) {
  bool any_digit = false;
  bool after_point = false;
  constexpr Int128 full = power_of_ten(max_digits - 1);
  for (const char c : text) {
    if (c == '.' && !after_point) {
      after_point = true;
      continue;
    }
    if (!is_digit(c)) return false;
    any_digit = true;
    if (number.digits < full) {
      number.digits = number.digits * 10 + (c - '0');
      if (after_point) --number.exponent;
    } else if (!after_point) {
      ++number.exponent;
    }
  }
  return any_digit;
}

bool read_exponent(std::string_view text, Scientific& number) {
  if (text.starts_with('+')) text.remove_prefix(1);
  std::int16_t exponent = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), exponent);
  number.exponent += exponent;
  return error == std::errc{} && end == text.data() + text.size();
}

DecimalFault positive_billionths(Scientific number, Int128& billionths) {
  int shift = number.exponent + 9;
  billionths = number.digits;
  if (number.digits == 0) return DecimalFault::none;
  if (shift < -max_digits) {
    billionths = 0;
    return DecimalFault::too_fine;
  }
  if (shift < 0) {
    const Int128 divisor = power_of_ten(-shift);
    billionths = (number.digits + divisor / 2) / divisor;
    const Int128 lost = number.digits - billionths * divisor;
    if ((lost < 0 ? -lost : lost) > number.digits / 1'000'000) return DecimalFault::too_fine;
  }
  for (; shift > 0 && billionths < size_limit; --shift) billionths *= 10;
  return billionths < size_limit ? DecimalFault::none : DecimalFault::too_large;
}

std::string decimal_text(Int128 billionths) {
  char text[max_decimal_length];
  return {text, write_decimal(text, billionths)};
}

void require(DecimalFault fault, std::string_view text) {
  if (fault != DecimalFault::none) {
    throw std::invalid_argument(fmt::format("{} {}", in_quotes(text), describe(fault)));
  }
}

}  // namespace

std::string_view describe(DecimalFault fault) {
  switch (fault) {
    case DecimalFault::too_large:
      return "is too large";
    case DecimalFault::too_fine:
      return "needs more than nine decimal places";
    default:
      return "is not a number";
  }
}

DecimalFault to_billionths(Int128 digits, int exponent, Int128& billionths) {
  const bool negative = digits < 0;
  constexpr Int128 most = power_of_ten(max_digits + 2);
  if (digits <= -most || digits >= most) return DecimalFault::too_large;
  const DecimalFault fault =
      positive_billionths({negative ? -digits : digits, exponent}, billionths);
  if (negative) billionths = -billionths;
  return fault;
}

DecimalFault parse_any_decimal(std::string_view text, Int128& billionths, int shift) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  const auto marker = text.find_first_of("eE");
  Scientific number;
  if (!read_mantissa(text.substr(0, marker), number) ||
      (marker != std::string_view::npos && !read_exponent(text.substr(marker + 1), number))) {
    return DecimalFault::not_a_number;
  }
  return to_billionths(negative ? -number.digits : number.digits, number.exponent + shift,
                       billionths);
}

}  // namespace detail

Price Price::parse(std::string_view text) {
  Price price;
  detail::require(detail::parse_price(text, price), text);
  return price;
}

Size Size::parse(std::string_view text) {
  Size size;
  detail::require(detail::parse_decimal(text, size.billionths), text);
  return size;
}

std::string to_string(Price price) { return detail::decimal_text(price.billionths); }
std::string to_string(Size size) { return detail::decimal_text(size.billionths); }

}  // namespace durcast
