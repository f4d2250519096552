#include "decoding/date_reader.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include <fmt/format.h>

#include <feeds/text.hpp>
#include <feeds/zone.hpp>

namespace durcast::detail {
namespace {

using std::chrono::local_days;

struct Order {
  std::string_view name;
  std::size_t year;
  std::size_t month;
  std::size_t day;
};
constexpr std::array<Order, 3> orders = {{{"dmy", 2, 1, 0}, {"mdy", 2, 0, 1}, {"ymd", 0, 1, 2}}};
constexpr unsigned all_orders = 7;

using Parts = std::array<std::string_view, 3>;

bool is_letter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

std::string_view take_run(std::string_view& text) {
  const auto is_same = !text.empty() && is_digit(text.front()) ? is_digit : is_letter;
  const auto length =
      static_cast<std::size_t>(std::ranges::find_if_not(text, is_same) - text.begin());
  return std::exchange(text, text.substr(length)).substr(0, length);
}

void skip_separators(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of("-/., "), text.size()));
}

/// The 1-based index of the name that `word` spells or abbreviates, or 0 if there is none.
std::size_t place_among(std::string_view names, std::string_view word) {
  const auto list = split(names, ' ');
  const std::string lower = lower_case(word);
  const auto found = std::ranges::find_if(
      list, [&](std::string_view name) { return lower.size() >= 3 && name.starts_with(lower); });
  return found == list.end() ? 0 : static_cast<std::size_t>(found - list.begin()) + 1;
}

std::optional<Parts> take_parts(std::string_view& text) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  // The lengths of YYYYMMDD, of YYYYMMDDHHMMSS, and of that with milliseconds.
  constexpr std::size_t date_digits = 8;
  constexpr std::size_t second_digits = 14;
  constexpr std::size_t millisecond_digits = 17;
  if (digits == date_digits || digits == second_digits || digits == millisecond_digits) {
    const std::string_view compact = std::exchange(text, text.substr(8));
    return Parts{compact.substr(0, 4), compact.substr(4, 2), compact.substr(6, 2)};
  }
  Parts parts;
  parts[0] = take_run(text);
  if (parts[0].empty()) return {};
  const bool weekday =
      digits == 0 &&
      place_among("monday tuesday wednesday thursday friday saturday sunday", parts[0]) > 0;
  for (std::string_view& part : std::span(parts).subspan(weekday ? 0 : 1)) {
    skip_separators(text);
    part = take_run(text);
    if (part.empty()) return {};
  }
  return parts;
}

std::optional<local_days> date_in(const Parts& parts, const Order& order) {
  const std::string_view year = parts.at(order.year);
  std::string month(parts.at(order.month));
  if (is_letter(month.front())) {
    // With a month's name, two digits at the front are the day.
    if (order.year == 0 && year.size() == 2) return {};
    month = std::to_string(place_among(
        "january february march april may june july august september october november december",
        month));
  }
  const std::string_view century = year.size() != 2 ? "" : year < "69" ? "20" : "19";
  return parse_date(fmt::format("{}{}-{:0>2}-{:0>2}", century, year, month, parts.at(order.day)));
}

unsigned orders_allowed_by(const Parts& parts) {
  unsigned allowed = 0;
  for (std::size_t i = 0; i < orders.size(); ++i)
    allowed |= date_in(parts, orders.at(i)) ? 1U << i : 0;
  return allowed;
}

/// The date on which all the `allowed` orders agree; empty if they disagree.
std::optional<local_days> agreed_date(const Parts& parts, unsigned allowed) {
  std::optional<local_days> agreed;
  for (std::size_t i = 0; i < orders.size(); ++i) {
    if (((allowed >> i) & 1) == 0) continue;
    const auto date = date_in(parts, orders.at(i));
    if (agreed && agreed != date) return {};
    agreed = date;
  }
  return agreed;
}

/// Whether the date's own form fixes its order, because a four-digit year comes first or the month
/// is a word. Such a date says nothing about the order of the other dates.
bool is_unambiguous(const Parts& parts) {
  return parts[0].size() == 4 || is_letter(parts[0][0]) || is_letter(parts[1][0]);
}

std::string ambiguity_message(std::string_view written, unsigned allowed) {
  std::vector<std::string_view> choices;
  for (std::size_t i = 0; i < orders.size(); ++i) {
    if (((allowed >> i) & 1) != 0) choices.push_back(orders.at(i).name);
  }
  const bool day_or_month = (allowed & 3) == 3;
  return fmt::format(
      "the day and the {} of {} cannot be told apart by the other dates; give `time_format={}`",
      day_or_month ? "month" : "year", in_quotes(written),
      fmt::join(choices, "` or `time_format="));
}

}  // namespace

DateReader::DateReader(std::string_view order, LookAhead look_ahead)
    : orders_(order.empty()
                  ? all_orders
                  : 1U << (std::ranges::find(orders, order, &Order::name) - orders.begin())),
      look_ahead_(std::move(look_ahead)) {}

std::optional<local_days> DateReader::take(std::string_view& text) {
  const std::size_t length = latest_text_.size();
  if (length > 0 && text.starts_with(latest_text_) &&
      (text.size() == length || !is_digit(text[length]))) {
    text.remove_prefix(length);
    return latest_;
  }
  std::string_view rest = text;
  const auto parts = take_parts(rest);
  if (!parts) return {};
  const std::string_view written = text.substr(0, text.size() - rest.size());
  unsigned allowed = orders_allowed_by(*parts);
  if (allowed == 0) return {};
  if (!is_unambiguous(*parts)) {
    if ((allowed & orders_) == 0) {
      throw std::invalid_argument(
          fmt::format("date {} has its day and month in another order than {}", in_quotes(written),
                      "the other dates, or than `time_format` says"));
    }
    orders_ &= allowed;
    if (!agreed_date(*parts, orders_) && look_ahead_) {
      look_ahead_(UINT64_MAX, [this, seen = std::string()](std::string_view later) mutable {
        const std::string_view whole = later;
        const auto others = take_parts(later);
        if (!others || is_unambiguous(*others) ||
            seen == whole.substr(0, whole.size() - later.size()))
          return false;
        seen = whole.substr(0, whole.size() - later.size());
        if (const unsigned left = orders_ & orders_allowed_by(*others); left != 0) orders_ = left;
        return std::has_single_bit(orders_);
      });
    }
    allowed = orders_;
  }
  const auto date = agreed_date(*parts, allowed);
  if (!date) throw AmbiguousInput(ambiguity_message(written, allowed));
  latest_text_ = written;
  text = rest;
  return latest_ = *date;
}

}  // namespace durcast::detail
