// Prints doubles with eight digits, several times as fast as a shortest-form printer.

#include "service/output/number_text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

constexpr int least_exponent = -7;
constexpr std::array<double, 23> powers = {1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1e0,
                                           1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,
                                           1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
double power_of_ten(int exponent) { return powers[exponent - least_exponent]; }

/// One decimal digit to a byte, the first in the lowest: halves, then pairs, then digits, each
/// split in all its lanes at once.
std::uint64_t spread_digits(std::uint64_t number) {
  const std::uint64_t halves = (number / 10'000) | ((number % 10'000) << 32);
  const std::uint64_t hundreds = ((halves * 10'486) >> 20) & 0x0000'007F'0000'007F;
  const std::uint64_t pairs = hundreds | ((halves - 100 * hundreds) << 16);
  const std::uint64_t tens = ((pairs * 103) >> 10) & 0x000F'000F'000F'000F;
  return tens | ((pairs - 10 * tens) << 8);
}

}  // namespace

char* write_number(char* out, double value) {
  static_assert(std::endian::native == std::endian::little);
  const double magnitude = std::abs(value);
  if (!(magnitude >= 1e-6 && magnitude < 9e6)) [[unlikely]] {
    return fmt::format_to(out, "{:.8g}", std::clamp(value, -1e308, 1e308));
  }
  *out = '-';
  out += value < 0 ? 1 : 0;
  const int binary_exponent =
      static_cast<int>(std::bit_cast<std::uint64_t>(magnitude) >> 52) - 1023;
  int exponent = (binary_exponent * 1233) >> 12;  // 1233 / 4096 is log10(2).
  exponent += magnitude >= power_of_ten(exponent + 1) ? 1 : 0;
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is positive, and lround is a call.
  auto number = static_cast<std::int64_t>(magnitude * power_of_ten(7 - exponent) + 0.5);
  if (number == 100'000'000) [[unlikely]] {
    number /= 10;
    ++exponent;
  }
  const std::uint64_t digits = spread_digits(static_cast<std::uint64_t>(number));
  const int significant = 8 - std::countl_zero(digits) / 8;
  const std::uint64_t text = digits | 0x3030'3030'3030'3030;
  // Below 1 the digits follow "0." and some zeros. Otherwise the point goes among them.
  const int whole = std::max(exponent + 1, 0);
  const int point = std::max(whole, 1);
  const int fraction = point + 1 + std::max(-exponent - 1, 0);
  const std::uint64_t front = whole == 0 ? 0x3030'3030'3030'3030 : text;
  const std::uint64_t back = text >> (8 * whole);
  std::memcpy(out, &front, sizeof front);
  out[point] = '.';
  std::memcpy(out + fraction, &back, sizeof back);
  return out + (significant > whole ? fraction + significant - whole : point);
}

}  // namespace durcast::detail
