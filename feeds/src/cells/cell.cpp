#include "cells/cell.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "text/word.hpp"

namespace durcast::detail {
namespace {

/// Any value but a text fits, since a decimal has at most 76 places.
constexpr std::size_t longest_cell = 128;

char* write_padded(char* out, std::int64_t value, int width) {
  for (int at = width - 1; at >= 0; --at, value /= 10)
    out[at] = static_cast<char>('0' + value % 10);
  return out + width;
}

char* write_scaled(char* out, Int128 count, int scale) {
  char* end = fmt::format_to(out, "{}", count);
  if (scale == 0) return end;
  char* const digits = count < 0 ? out + 1 : out;
  const std::ptrdiff_t zeros = std::max<std::ptrdiff_t>(0, scale + 1 - (end - digits));
  std::copy_backward(digits, end, end + zeros);
  std::fill_n(digits, zeros, '0');
  end += zeros;
  std::copy_backward(end - scale, end, end + 1);
  end[-scale] = '.';
  return end + 1;
}

template <class Float>
char* write_float(char* out, Float value) {
  const bool plain = value == 0 || (std::abs(value) >= 1e-12 && std::abs(value) < 1e20);
  const auto style = plain ? std::chars_format::fixed : std::chars_format::scientific;
  return std::to_chars(out, out + longest_cell, value, style).ptr;
}

/// A day outside the years 1 to 9999 is written as a day count, which the date parser will reject.
char* write_day(char* out, Int128 days) {
  // 0001-01-01 and 9999-12-31, in days since 1970.
  constexpr int first_day = -719'162;
  constexpr int last_day = 2'932'896;
  if (days < first_day || days > last_day) return fmt::format_to(out, "day {} from 1970", days);
  const std::chrono::year_month_day date{
      std::chrono::sys_days{std::chrono::days{static_cast<int>(days)}}};
  *write_padded(out, int{date.year()}, 4) = '-';
  *write_padded(out + 5, unsigned{date.month()}, 2) = '-';
  return write_padded(out + 8, unsigned{date.day()}, 2);
}

/// The fraction has 0, 3, 6 or 9 places.
char* write_clock(char* out, std::int64_t seconds, std::int64_t nanoseconds) {
  *write_padded(out, seconds / 3600, 2) = ':';
  *write_padded(out + 3, seconds / 60 % 60, 2) = ':';
  out = write_padded(out + 6, seconds % 60, 2);
  if (nanoseconds == 0) return out;
  *out = '.';
  write_padded(out + 1, nanoseconds, 9);
  return out + (nanoseconds % 1'000'000 == 0 ? 4 : nanoseconds % 1000 == 0 ? 7 : 10);
}

char* write_stamp(char* out, const Cell& cell) {
  constexpr std::int64_t day = 86'400 * billion;
  const Int128 nanoseconds = cell.count * billionths_in_place[cell.scale];
  Int128 days = nanoseconds / day;
  if (nanoseconds < days * day) --days;
  const auto rest = static_cast<std::int64_t>(nanoseconds - days * day);
  if (cell.type != ColumnType::time_of_day) {
    out = write_day(out, days);
    *out++ = 'T';
  } else if (days != 0) {
    out = fmt::format_to(out, "{} days ", days);
  }
  out = write_clock(out, rest / billion, rest % billion);
  if (cell.type == ColumnType::instant) *out++ = 'Z';
  return out;
}

char* write_cell(char* out, const Cell& cell) {
  switch (cell.type) {
    case ColumnType::float32:
      return write_float(out, static_cast<float>(cell.real));
    case ColumnType::float64:
      return write_float(out, cell.real);
    case ColumnType::boolean:
      return fmt::format_to(out, "{}", cell.count != 0);
    case ColumnType::decimal:
      return write_scaled(out, cell.count, cell.scale);
    case ColumnType::date:
      return write_day(out, cell.count);
    default:
      return write_stamp(out, cell);
  }
}

/// Adds decimal places until the decimal round-trips to `value`.
template <class Float>
DecimalFault shortest_decimal(Float value, int shift, Int128& billionths) {
  // These powers of ten are exact in a double, and so is a count below 2^53.
  constexpr int most_places = 22;
  constexpr long double exact_in_double = 0x1p53L;
  if (!std::isfinite(value)) return DecimalFault::not_a_number;
  if (std::abs(value) >= static_cast<double>(size_limit) / 1e9) return DecimalFault::too_large;
  double unit = 1;
  for (int places = 0;; ++places, unit *= 10) {
    const long double digits = std::rint(static_cast<long double>(value) * unit);
    const auto back = std::abs(digits) < exact_in_double
                          ? static_cast<Float>(static_cast<double>(digits) / unit)
                          : static_cast<Float>(digits / unit);
    if (back != value && places < most_places) continue;
    const DecimalFault fault =
        to_billionths(static_cast<Int128>(digits), shift - places, billionths);
    return digits == 0 && value != 0 ? DecimalFault::too_fine : fault;
  }
}

}  // namespace

bool is_missing_word(std::string_view text) {
  static constexpr std::string_view words[] = {"na",   "nan", "n/a", "#n/a", "null", "none",
                                               "<na>", "\\n", "-",   "--",   "."};
  return text.size() <= 4 && std::ranges::count(words, lower_case(text)) > 0;
}

Cell Cell::of_real(double real, ColumnType type) {
  return std::isnan(real) ? of_text("") : Cell{.type = type, .real = real};
}

DecimalFault Cell::billionths(Int128& out, int shift) const {
  if (type == ColumnType::float32) return shortest_decimal(static_cast<float>(real), shift, out);
  if (type == ColumnType::float64) return shortest_decimal(real, shift, out);
  if (type == ColumnType::decimal) return to_billionths(count, shift - scale, out);
  return parse_any_decimal(text, out, shift);
}

std::optional<Int128> Cell::whole_number() const {
  if (type == ColumnType::decimal && scale == 0) return count;
  if (!text.empty()) {
    if (const std::int64_t plain = detail::whole_number(text.data(), text.size()); plain >= 0)
      return plain;
  }
  // Read whole units, not billionths, so that large numbers do not overflow.
  Int128 number = 0;
  Int128 exact = 0;
  if (billionths(number, -9) != DecimalFault::none ||
      (billionths(exact) == DecimalFault::none && exact % billion != 0))
    return {};
  return number;
}

double Cell::rough_number() const {
  double value = NAN;
  if (is_float()) value = real;
  if (type == ColumnType::decimal) value = static_cast<double>(count) / std::pow(10, scale);
  if (is_text() && !text.empty()) {
    const char* const end = text.data() + text.size();
    if (std::from_chars(&text.front() + (text[0] == '+' ? 1 : 0), end, value).ptr != end)
      return NAN;
  }
  return std::isfinite(value) ? value : NAN;
}

std::string Cell::label() const {
  if (is_text() || is_absent()) return std::string(text);
  std::array<char, longest_cell> room;
  return {room.data(), write_cell(room.data(), *this)};
}

Cell cell_at(const ColumnSpec& spec, const ColumnValues& values, std::size_t row) {
  if (values.is_null(row)) return Cell::of_text("");
  if (spec.type == ColumnType::text) return Cell::of_text(trim(values.texts[row]));
  Cell cell{.type = spec.type, .scale = spec.scale};
  if (cell.is_float()) return Cell::of_real(values.reals[row], spec.type);
  cell.count = values.wide.empty() ? values.integers[row] : values.wide[row];
  if (spec.type != ColumnType::unsigned_decimal) return cell;
  cell.type = ColumnType::decimal;
  cell.count = static_cast<std::uint64_t>(cell.count);
  return cell;
}

}  // namespace durcast::detail
