#include "columns/column_text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include <fmt/compile.h>
#include <fmt/format.h>

#include <feeds/text.hpp>

#include "columns/column_numbers.hpp"
#include "text/decimal.hpp"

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
  const auto small = static_cast<std::int64_t>(count);
  char* end = small == count ? fmt::format_to(out, FMT_COMPILE("{}"), small)
                             : fmt::format_to(out, "{}", count);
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
  if (const std::int64_t billionths = billionths_in_float(value); billionths >= 0)
    return write_decimal(out, billionths);
  if (std::isnan(value)) return out;
  // An exponent would look like a spreadsheet's rounding, so only extremes get one.
  const bool plain = value == 0 || (std::abs(value) >= 1e-12 && std::abs(value) < 1e20);
  const auto style = plain ? std::chars_format::fixed : std::chars_format::scientific;
  return std::to_chars(out, out + longest_cell, value, style).ptr;
}

/// A day outside the years 1 to 9999 is written as what it is, and will be refused as a date.
char* write_day(char* out, Int128 days) {
  if (days < -719'162 || days > 2'932'896) return fmt::format_to(out, "day {} from 1970", days);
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

char* write_stamp(char* out, const ColumnSpec& spec, Int128 count) {
  constexpr std::int64_t day = 86'400 * billion;
  const Int128 nanoseconds = count * billionths_in_place[spec.scale];
  const auto small = static_cast<std::int64_t>(nanoseconds);
  Int128 days = small == nanoseconds ? small / day : nanoseconds / day;
  if (nanoseconds < days * day) --days;
  const auto rest = static_cast<std::int64_t>(nanoseconds - days * day);
  if (spec.type != ColumnType::time_of_day) {
    out = write_day(out, days);
    *out++ = 'T';
  } else if (days != 0) {
    out = fmt::format_to(out, "{} days ", days);
  }
  out = write_clock(out, rest / billion, rest % billion);
  if (spec.type == ColumnType::instant) *out++ = 'Z';
  return out;
}

char* write_cell(char* out, const ColumnSpec& spec, const ColumnValues& values, std::size_t row) {
  if (spec.type == ColumnType::float32)
    return write_float(out, static_cast<float>(values.reals[row]));
  if (spec.type == ColumnType::float64) return write_float(out, values.reals[row]);
  const Int128 whole = values.wide.empty() ? values.integers[row] : values.wide[row];
  switch (spec.type) {
    case ColumnType::boolean:
      return fmt::format_to(out, FMT_COMPILE("{}"), whole != 0);
    case ColumnType::decimal:
      return write_scaled(out, whole, spec.scale);
    case ColumnType::unsigned_decimal:
      return write_scaled(out, static_cast<std::uint64_t>(whole), spec.scale);
    case ColumnType::date:
      return write_day(out, whole);
    default:
      return write_stamp(out, spec, whole);
  }
}

}  // namespace

void append_cell_text(std::string& out, const ColumnSpec& spec, const ColumnValues& values,
                      std::size_t row) {
  if (values.is_null(row) || spec.type == ColumnType::unreadable) return;
  if (spec.type == ColumnType::text) {
    out += trim(values.texts[row]);
    return;
  }
  std::array<char, longest_cell> cell;
  out.append(cell.data(),
             static_cast<std::size_t>(write_cell(cell.data(), spec, values, row) - cell.data()));
}

}  // namespace durcast::detail
