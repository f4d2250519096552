#include "columns/column_text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "text/stamp.hpp"

namespace durcast::detail {
namespace {

void append_scaled(std::string& out, Int128 count, int scale) {
  const auto small = static_cast<std::int64_t>(count);
  std::string digits = small == count ? fmt::to_string(small) : fmt::to_string(count);
  if (count < 0) {
    out += '-';
    digits.erase(0, 1);
  }
  const auto places = static_cast<std::size_t>(scale);
  if (digits.size() <= places) digits.insert(0, places + 1 - digits.size(), '0');
  if (places > 0) digits.insert(digits.size() - places, 1, '.');
  out += digits;
}

template <class Float>
void append_float(std::string& out, Float value) {
  if (std::isnan(value)) return;
  std::array<char, 64> text{};
  // An exponent would look like a spreadsheet's rounding, so only extremes get one.
  const bool plain = value == 0 || (std::abs(value) >= 1e-12 && std::abs(value) < 1e20);
  const auto style = plain ? std::chars_format::fixed : std::chars_format::scientific;
  out.append(text.data(), std::to_chars(text.begin(), text.end(), value, style).ptr);
}

/// A day too far off for a calendar is written as what it is, and will be refused as a date.
void append_day(std::string& out, Int128 days) {
  if (days < -700'000 || days > 3'000'000) {
    fmt::format_to(back_inserter(out), "day {} from 1970", days);
    return;
  }
  const std::chrono::year_month_day date{
      std::chrono::sys_days{std::chrono::days{static_cast<int>(days)}}};
  fmt::format_to(back_inserter(out), "{:04}-{:02}-{:02}", int{date.year()}, unsigned{date.month()},
                 unsigned{date.day()});
}

void append_clock(std::string& out, Int128 seconds, Int128 fraction, int scale) {
  fmt::format_to(back_inserter(out), "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60,
                 seconds % 60);
  if (fraction != 0) fmt::format_to(back_inserter(out), ".{:0{}}", fraction, scale);
}

void append_stamp(std::string& out, const ColumnSpec& spec, Int128 count) {
  Int128 per_second = 1;
  for (int place = 0; place < spec.scale; ++place) per_second *= 10;
  if (spec.type != ColumnType::time_of_day && count >= 0 &&
      count < latest_epoch / billion * per_second) {
    std::array<char, StampWriter::max_length> text{};
    const Time time{Duration{static_cast<std::int64_t>(count) * billionths_in_place[spec.scale]}};
    char* const end = StampWriter().write(text.data(), time);
    out.append(text.data(), spec.type == ColumnType::instant ? end : end - 1);
    return;
  }
  if (spec.type != ColumnType::time_of_day) {
    const Int128 per_day = per_second * 86'400;
    const Int128 days = count / per_day - (count % per_day < 0 ? 1 : 0);
    append_day(out, days);
    out += 'T';
    count -= days * per_day;
  } else if (count < 0) {
    out += '-';
    count = -count;
  }
  append_clock(out, count / per_second, count % per_second, spec.scale);
  if (spec.type == ColumnType::instant) out += 'Z';
}

}  // namespace

void append_cell_text(std::string& out, const ColumnSpec& spec, const ColumnValues& values,
                      std::size_t row) {
  if (values.is_null(row)) return;
  const auto whole = [&] { return values.wide.empty() ? values.integers[row] : values.wide[row]; };
  switch (spec.type) {
    case ColumnType::boolean:
      out += whole() != 0 ? "true" : "false";
      break;
    case ColumnType::decimal:
      append_scaled(out, whole(), spec.scale);
      break;
    case ColumnType::unsigned_decimal:
      append_scaled(out, static_cast<std::uint64_t>(whole()), spec.scale);
      break;
    case ColumnType::instant:
    case ColumnType::clock_time:
    case ColumnType::time_of_day:
      append_stamp(out, spec, whole());
      break;
    case ColumnType::date:
      append_day(out, whole());
      break;
    case ColumnType::float32:
      append_float(out, static_cast<float>(values.reals[row]));
      break;
    case ColumnType::float64:
      append_float(out, values.reals[row]);
      break;
    case ColumnType::text:
      out += trim(values.texts[row]);
      break;
    case ColumnType::unreadable:
      break;
  }
}

}  // namespace durcast::detail
