// Exact decimals and stamps as text, eight digits at a time.

#include <cstring>

#include <fmt/format.h>

#include <feeds/digits.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

constexpr std::uint32_t eight_digits = 100'000'000;

void put_digits(char* out, std::uint64_t digits) {
  digits |= zero_characters;
  std::memcpy(out, &digits, sizeof digits);
}

/// Writes a point and nine digits, and returns how many of those come before the trailing zeros.
int put_fraction(char* out, std::uint32_t billionths) {
  const std::uint64_t rest = spread_digits(billionths % eight_digits);
  out[0] = '.';
  out[1] = static_cast<char>('0' + billionths / eight_digits);
  put_digits(out + 2, rest);
  return 9 - std::countl_zero(rest) / 8;
}

}  // namespace

char* write_decimal(char* out, Int128 billionths) {
  if (billionths < 0) {
    *out++ = '-';
    billionths = -billionths;
  }
  std::uint32_t fraction = 0;
  if (billionths < Int128{eight_digits} * billion) [[likely]] {
    const auto small = static_cast<std::uint64_t>(billionths);
    const std::uint64_t whole = spread_digits(static_cast<std::uint32_t>(small / billion));
    const int leading_zeros = std::countr_zero(whole | std::uint64_t{1} << 56) / 8;
    put_digits(out, whole >> (8 * leading_zeros));
    out += 8 - leading_zeros;
    fraction = static_cast<std::uint32_t>(small % billion);
  } else {
    out = fmt::format_to(out, "{}", billionths / billion);
    fraction = static_cast<std::uint32_t>(billionths % billion);
  }
  return fraction == 0 ? out : out + 1 + put_fraction(out, fraction);
}

char* StampWriter::write(char* out, Time time, bool with_fraction) {
  if (time < day_ || time >= day_end_) {
    const auto day = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date{day};
    fmt::format_to_n(day_text_.data(), day_text_.size(), "{:04}-{:02}-{:02}T", int{date.year()},
                     unsigned{date.month()}, unsigned{date.day()});
    // Near the ends of Time's range the day's bounds would overflow, so the date is not cached.
    const bool ordinary = std::chrono::abs(day.time_since_epoch()) < std::chrono::days{100'000};
    day_ = Time{Duration{static_cast<std::int64_t>(
        static_cast<std::uint64_t>(day.time_since_epoch().count()) * 86'400 * billion)}};
    day_end_ = ordinary ? day_ + std::chrono::days{1} : Time::min();
  }
  std::memcpy(out, day_text_.data(), day_text_.size());
  out += day_text_.size();
  const std::uint64_t since = static_cast<std::uint64_t>(time.time_since_epoch().count()) -
                              static_cast<std::uint64_t>(day_.time_since_epoch().count());
  const auto second = static_cast<std::uint32_t>(since / billion);
  const auto fraction = static_cast<std::uint32_t>(since % billion);
  const std::uint64_t pairs =
      second / 3600 | std::uint64_t{second / 60 % 60} << 24 | std::uint64_t{second % 60} << 48;
  const std::uint64_t tens = ((pairs * 103) >> 10) & 0x000F'0000'0F00'000F;
  put_digits(out, tens | (pairs - 10 * tens) << 8 | 0x0000'0A00'000A'0000);
  out += 8;
  if (fraction != 0 || with_fraction) out += 1 + (put_fraction(out, fraction) + 2) / 3 * 3;
  *out++ = 'Z';
  return out;
}

}  // namespace durcast::detail
