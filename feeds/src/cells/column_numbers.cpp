#include "cells/column_numbers.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "text/decimal.hpp"

namespace durcast::detail {
namespace {

constexpr std::int64_t not_plain = -1;

/// Multiplies counts of 10^-scale into billionths, which must be below the limit.
void rescale(const ColumnValues& values, int scale, std::int64_t limit,
             std::span<std::int64_t> out) {
  if (scale <= 9 && values.wide.empty()) {
    const std::int64_t factor = billionths_in_place[scale];
    const auto most = static_cast<std::uint64_t>((limit - 1) / factor);
    for (std::size_t row = 0; row < out.size(); ++row) {
      const std::int64_t count = values.integers[row];
      out[row] = static_cast<std::uint64_t>(count) <= most ? count * factor : not_plain;
    }
    return;
  }
  const std::int64_t factor = billionths_in_place[std::min(scale, 9)];
  Int128 divisor = 1;
  for (int place = 9; place < std::min(scale, 38); ++place) divisor *= 10;
  for (std::size_t row = 0; row < out.size(); ++row) {
    const Int128 count = values.wide.empty() ? values.integers[row] : values.wide[row];
    const Int128 whole = divisor == 1 ? count : count / divisor;
    const bool fits =
        scale <= 38 && whole >= 0 && whole < limit / factor && whole * divisor == count;
    out[row] = fits ? static_cast<std::int64_t>(whole) * factor : not_plain;
  }
}

/// Returns `value * per_unit` as an integer if that has at most 15 digits and divides back to
/// exactly `value`, and otherwise a negative number. A decimal of up to 15 digits that round-trips
/// is also the shortest that does. The code is branchless so that loops over it vectorise.
[[gnu::always_inline]] inline std::int64_t exact_count(double value, double per_unit) {
  constexpr double no_fraction = 0x1p52;  // Adding it rounds, and leaves the count in the low bits.
  constexpr std::uint64_t most = 999'999'999'999'999;
  const auto bits_of = [](double number) { return std::bit_cast<std::uint64_t>(number); };
  const double shifted = value * per_unit + no_fraction;
  const std::uint64_t count = bits_of(shifted) - bits_of(no_fraction);
  const std::uint64_t error = bits_of((shifted - no_fraction) / per_unit) ^ bits_of(value);
  const std::uint64_t faults = error | (0 - error) | (most - count);
  return static_cast<std::int64_t>(count | (faults & std::uint64_t{1} << 63));
}

// From a million up, 15 digits leave room for fewer places.
std::int64_t billionths_in_float(double value) {
  if (value < 1e6) return exact_count(value, 1e9);
  const std::int64_t count =
      value * 1e9 < static_cast<double>(price_limit) ? exact_count(value, 1e5) : not_plain;
  return count < 0 ? not_plain : count * billionths_in_place[5];
}

// As for a double, with 6 digits in place of 15.
std::int64_t billionths_in_float(float value) {
  if (!(value >= 0 && value < 1e6) || std::signbit(value)) return not_plain;
  int places = 9;
  while (value * static_cast<double>(billionths_in_place[9 - places]) >= 1e6) --places;
  const auto per_unit = static_cast<double>(billionths_in_place[9 - places]);
  const std::int64_t count = std::llrint(value * per_unit);
  return static_cast<float>(static_cast<double>(count) / per_unit) == value
             ? count * billionths_in_place[places]
             : not_plain;
}

void from_doubles(std::span<const double> values, std::span<std::int64_t> out) {
  std::int64_t signs = 0;
  for (std::size_t row = 0; row < out.size(); ++row)
    signs |= out[row] = exact_count(values[row], 1e9);
  for (std::size_t row = 0; signs < 0 && row < out.size(); ++row) {
    if (out[row] < 0) out[row] = billionths_in_float(values[row]);
  }
}

void mark_nulls(const ColumnValues& values, std::span<std::int64_t> out) {
  for (std::size_t row = 0; row < values.present.size(); ++row)
    out[row] = values.present[row] == 0 ? not_plain : out[row];
}

bool is_number(const ColumnSpec& spec) {
  return spec.type == ColumnType::decimal || spec.type == ColumnType::unsigned_decimal;
}

}  // namespace

void plain_billionths_of(const ColumnSpec& spec, const ColumnValues& values,
                         std::span<std::int64_t> out) {
  if (is_number(spec)) {
    rescale(values, spec.scale, price_limit, out);
  } else if (spec.type == ColumnType::float64) {
    from_doubles(values.reals, out);
  } else if (spec.type == ColumnType::float32) {
    std::ranges::transform(values.reals, out.begin(), [](double value) {
      return billionths_in_float(static_cast<float>(value));
    });
  } else {
    std::ranges::fill(out, not_plain);
  }
  mark_nulls(values, out);
}

void plain_counts_of(const ColumnSpec& spec, const ColumnValues& values,
                     std::span<std::int64_t> out) {
  constexpr Time end = std::chrono::sys_days{std::chrono::year{2200} / 1 / 1};
  if (spec.type == ColumnType::instant || spec.type == ColumnType::clock_time) {
    rescale(values, spec.scale, end.time_since_epoch().count(), out);
  } else if (is_number(spec) && spec.scale == 0) {
    rescale(values, 9, INT64_MAX, out);
  } else {
    std::ranges::fill(out, not_plain);
  }
  mark_nulls(values, out);
}

}  // namespace durcast::detail
