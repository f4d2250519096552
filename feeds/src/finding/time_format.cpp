// How the stamps are written, where one alone does not show it.

#include <algorithm>
#include <cmath>
#include <set>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "decoding/stamp_column.hpp"
#include "finding/evidence.hpp"

namespace durcast::detail {
namespace {

/// Whether the numbers are a spreadsheet's days, which fall on whole milliseconds. Seconds since
/// midnight can be of the same size.
bool are_spreadsheet_days(const ColumnProfile& column) {
  constexpr double per_day = 86'400'000;
  // Five digits and a point stand before the places. A double adds a little error of its own.
  constexpr double before_places = 6;
  constexpr double float_error = 0.01;
  // Seconds would seldom come this near to a whole millisecond by chance.
  constexpr double telling = 0.1;
  const auto is_modern = [](double day) { return day >= first_sheet_day && day < last_sheet_day; };
  if (!std::ranges::all_of(column.numbers, is_modern) || column.whole) return false;
  if (column.plain.find("date") != std::string::npos) return true;
  std::size_t long_ones = 0;
  for (std::size_t row = 0; row < column.numbers.size(); ++row) {
    const auto length = static_cast<double>(column.words[column.word_places[row]].size());
    const double milliseconds = column.numbers[row] * per_day;
    const double rounding = per_day * std::pow(10, before_places - length) / 2 + float_error;
    if (std::abs(milliseconds - std::round(milliseconds)) > rounding) return false;
    long_ones += rounding < telling ? 1 : 0;
  }
  return long_ones >= least_rows;
}

/// This many distinct seconds, or fractions of a second, are enough to show their format.
constexpr std::size_t many_stamps = 20;

/// Whether every number could be HHMMSS followed by `more_digits` fractional digits.
bool could_be_clock(const std::vector<double>& numbers, int more_digits) {
  return std::ranges::all_of(numbers, [more_digits](double number) {
    const double clock = std::floor(number / std::pow(10, more_digits));
    return clock < 240'000 && std::fmod(clock, 100) < 60 && std::fmod(clock, 10'000) < 6000;
  });
}

/// Whether the numbers span enough seconds to prove HHMMSS: a plain count would hardly avoid 60 to
/// 99 for so long.
bool is_surely_clock(const std::vector<double>& numbers, double second) {
  const auto [least, most] = std::ranges::minmax(numbers);
  std::set<double> seconds;
  for (const double number : numbers) seconds.insert(std::floor(number / second));
  constexpr double two_minutes = 200;
  return seconds.size() >= many_stamps && most - least > two_minutes * second;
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

/// Detects fractions printed as integers without zero padding, which turns .005000 into .5000, and
/// returns their full width, or 0. True decimals of varying length sometimes begin with 0, and
/// never end with it.
std::size_t unpadded_places(const ColumnProfile& time) {
  std::set<std::string_view> fractions;
  for (const std::string& word : time.words) fractions.insert(fraction_in(word));
  std::erase_if(fractions, [](std::string_view digits) { return digits.size() < 2; });
  if (fractions.size() < many_stamps) return 0;
  const std::size_t places = std::ranges::max(fractions, {}, &std::string_view::size).size();
  const auto any = [&](const auto& test) { return std::ranges::any_of(fractions, test); };
  const bool unpadded =
      places % 3 == 0 && places <= 9 &&
      !any([](std::string_view digits) { return digits.starts_with('0'); }) &&
      any([](std::string_view digits) { return digits.ends_with('0'); }) &&
      any([places](std::string_view digits) { return digits.size() + 1 == places; });
  return unpadded ? places : 0;
}

/// Empty unless every row has a date in this order of day, month and year.
std::optional<std::chrono::local_days> first_date(const ColumnProfile& column,
                                                  std::string_view order) {
  DateReader dates(order, {});
  std::optional<std::chrono::local_days> date;
  try {
    for (std::size_t word = column.words.size(); word-- > 0;) {
      std::string_view text = column.words[word];
      date = dates.take(text);
      if (!date) break;
    }
  } catch (const std::invalid_argument&) {
    return {};
  }
  return date;
}

/// The order of the day and the month, where only a date in the file's name shows it.
std::string date_order(const ColumnProfile& column,
                       const std::vector<std::chrono::local_days>& named) {
  std::set<std::chrono::local_days> readings;
  std::vector<std::string> fitting;
  for (const char* order : {"dmy", "mdy", "ymd"}) {
    const auto date = named.empty() ? std::nullopt : first_date(column, order);
    if (!date) continue;
    readings.insert(*date);
    if (std::ranges::count(named, *date) > 0) fitting.emplace_back(order);
  }
  return readings.size() > 1 && fitting.size() == 1 ? fitting[0] : "";
}

}  // namespace

std::string format_of_numbers(const Evidence& table, const ColumnProfile& time) {
  if (!time.numeric || table.clock(time).kind != Clock::Kind::none) return {};
  if (table.has(Role::date) || !table.options.date.empty()) return format_of_counts(time.numbers);
  return are_spreadsheet_days(time) ? "excel" : "";
}

void find_stamp_form(const Evidence& table, Reading& reading) {
  using enum Note::Severity;
  using namespace std::chrono_literals;
  StampForm& form = reading.stamps;
  const ColumnProfile& time = table.of(Role::time);
  const Clock::Kind kind = table.clock(time).kind;
  const auto named = dates_in_name(table.sample.file_name);
  if (table.has(Role::subsecond)) {
    const std::string& name = table.of(Role::subsecond).plain;
    if (contains_any(name, "micro usec timeus")) form.subsecond_unit = 1us;
    if (contains_any(name, "nano nsec timens")) form.subsecond_unit = 1ns;
  }
  const bool by_vendor = table.vendor.dated_by_name && kind != Clock::Kind::stamp;
  if ((by_vendor || kind == Clock::Kind::time_of_day) && !table.has(Role::date) &&
      table.options.date.empty()) {
    if (named.size() == 1) form.date = named[0];
    if (!form.date && by_vendor) {
      reading.notes.push_back(
          {error, reading.format +
                      " keep their date in the file's name, and this name has none; give `date`"});
    } else if (form.date && !by_vendor) {
      reading.notes.push_back({note, "the date is taken from its name; `date` gives another"});
    }
  }
  if (!table.options.time_format.empty() || !form.format.empty()) return;
  if (kind != Clock::Kind::none && !table.has(Role::subsecond))
    form.unpadded_places = unpadded_places(time);
  if (form.unpadded_places > 0) {
    reading.notes.push_back(
        {warning,
         fmt::format("its fractions of a second differ in length and none begins with 0, so .5 is "
                     "read as .{:0>{}}; a pattern in `time_format` reads them as they stand",
                     5, form.unpadded_places)});
  }
  form.format = format_of_numbers(table, time);
  if (!form.format.empty()) return;
  form.format = date_order(table.has(Role::date) ? table.of(Role::date) : time, named);
  if (!form.format.empty())
    reading.notes.push_back(
        {note, fmt::format("its dates are read as {}, which agrees with its name", form.format)});
}

}  // namespace durcast::detail
