// How the stamps are written, where one alone does not show it.

#include <algorithm>
#include <cmath>
#include <set>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "table/finding/column_search.hpp"
#include "table/stamp_column.hpp"

namespace durcast::detail {
namespace {

/// Whether the numbers are a spreadsheet's days, which fall on whole milliseconds. Seconds since
/// midnight can be of the same size.
bool are_spreadsheet_days(const ColumnSearch& search, std::size_t column) {
  const std::vector<double>& days = search.values.numbers(column);
  const auto is_modern = [](double day) { return day >= first_sheet_day && day < last_sheet_day; };
  if (!std::ranges::all_of(days, is_modern) || search.values.is_whole(column)) return false;
  if (search.plain(column).find("date") != std::string::npos) return true;
  std::size_t long_ones = 0;
  for (std::size_t row = 0; row < days.size(); ++row) {
    const std::size_t length = search.values.text(row, column).size();
    const double milliseconds = days[row] * 86'400'000;
    const double rounding = 86'400'000 * std::pow(10, 6 - static_cast<double>(length)) / 2 + 0.01;
    if (std::abs(milliseconds - std::round(milliseconds)) > rounding) return false;
    long_ones += rounding < 0.1 ? 1 : 0;
  }
  return long_ones >= 3;
}

/// Whether every number could be H, HH, MM and SS, and then so many more digits.
bool could_be_clock(const std::vector<double>& numbers, int more_digits) {
  return std::ranges::all_of(numbers, [more_digits](double number) {
    const double clock = std::floor(number / std::pow(10, more_digits));
    return clock < 240'000 && std::fmod(clock, 100) < 60 && std::fmod(clock, 10'000) < 6000;
  });
}

/// A count would hardly miss 60 to 99 in so many seconds and minutes.
bool is_surely_clock(const std::vector<double>& numbers, double second) {
  const auto [least, most] = std::ranges::minmax(numbers);
  std::set<double> seconds;
  for (const double number : numbers) seconds.insert(std::floor(number / second));
  return seconds.size() >= 20 && most - least > 200 * second;
}

/// How numbers beside a date tell the time of day; empty unless only one way fits.
std::string format_of_counts(const std::vector<double>& numbers) {
  if (!std::ranges::all_of(numbers, [](double number) { return number >= 0; })) return {};
  const auto [least, most] = std::ranges::minmax(numbers);
  if (most < 1) return "excel";
  for (const auto& [digits, unit] : {std::pair{0, "s"}, {3, "ms"}, {6, "us"}, {9, "ns"}}) {
    const double second = std::pow(10, digits);
    if (least < 3600 * second || most >= 240'000 * second) continue;
    if (!could_be_clock(numbers, digits)) {
      if (digits == 3 && could_be_clock(numbers, 2))
        return is_surely_clock(numbers, 100) ? "hhmmsscc" : "";
      return most <= 86'400 * second ? unit : "";
    }
    return most > 86'400 * second || is_surely_clock(numbers, second) ? "hhmmss" : "";
  }
  return {};
}

/// A program that prints the seconds, a point and the microseconds as a whole number turns .005000
/// into .5000. True decimals that differ in length begin with 0 at times, and never end with it.
void find_unpadded_fractions(ColumnSearch& search) {
  std::set<std::string_view> fractions;
  for (std::size_t row = 0; row < search.values.rows(); ++row)
    fractions.insert(fraction_in(search.values.text(row, search.layout[Role::time])));
  std::erase_if(fractions, [](std::string_view digits) { return digits.size() < 2; });
  if (fractions.size() < 20) return;
  const std::size_t places = std::ranges::max(fractions, {}, &std::string_view::size).size();
  const auto any = [&](const auto& test) { return std::ranges::any_of(fractions, test); };
  if (places % 3 != 0 || places > 9 ||
      any([](std::string_view digits) { return digits.starts_with('0'); }) ||
      !any([](std::string_view digits) { return digits.ends_with('0'); }) ||
      !any([places](std::string_view digits) { return digits.size() + 1 == places; }))
    return;
  search.layout.unpadded_places = places;
  search.warn(
      fmt::format("its fractions of a second differ in length and none begins with 0, so .5 is "
                  "read as .{:0>{}}; "
                  "a pattern in --time-format reads them as they stand",
                  5, places));
}

/// Empty unless every row has a date in this order of day, month and year.
std::optional<std::chrono::local_days> first_date(const SampleValues& values, std::size_t column,
                                                  std::string_view order) {
  DateReader dates(order, {});
  std::optional<std::chrono::local_days> date;
  try {
    for (std::size_t row = values.rows(); row-- > 0;) {
      std::string_view text = values.text(row, column);
      date = dates.take(text);
      if (!date) break;
    }
  } catch (const std::invalid_argument&) {
    return {};
  }
  return date;
}

}  // namespace

void find_time_format(ColumnSearch& search, bool readable) {
  TableLayout& layout = search.layout;
  const std::size_t time = layout[Role::time];
  if (!search.options.time_format.empty()) return;
  if (readable && !layout.has(Role::subsecond)) find_unpadded_fractions(search);
  if (readable || !search.values.is_numeric(time)) return;
  if (layout.has(Role::date) || !search.options.date.empty()) {
    layout.time_format = format_of_counts(search.values.numbers(time));
  } else if (are_spreadsheet_days(search, time)) {
    layout.time_format = "excel";
  }
}

void find_date_order(ColumnSearch& search, const std::string& file_name) {
  TableLayout& layout = search.layout;
  const auto named = dates_in_name(file_name);
  if (named.empty() || !search.options.time_format.empty() || !layout.time_format.empty()) return;
  const std::size_t column = layout[layout.has(Role::date) ? Role::date : Role::time];
  std::set<std::chrono::local_days> readings;
  std::vector<std::string> fitting;
  for (const char* order : {"dmy", "mdy", "ymd"}) {
    const auto date = first_date(search.values, column, order);
    if (!date) continue;
    readings.insert(*date);
    if (std::ranges::count(named, *date) > 0) fitting.emplace_back(order);
  }
  if (readings.size() < 2 || fitting.size() != 1) return;
  layout.time_format = fitting[0];
  layout.notes.push_back(
      fmt::format("its dates are read as {}, which agrees with its name", fitting[0]));
}

}  // namespace durcast::detail
