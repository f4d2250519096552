#include "table/stamp_column.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include <cctz/time_zone.h>
#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/event_reader.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;
using std::chrono::local_days;

constexpr local_days sheet_day_zero{std::chrono::year{1899} / 12 / 30};
constexpr local_days sas_day_zero{std::chrono::year{1960} / 1 / 1};

struct CountFormat {
  std::string_view name;
  std::int64_t nanoseconds;
  /// Where it counts clock time from. The others count UTC from 1970.
  std::optional<local_days> day_zero;
};
constexpr CountFormat count_formats[] = {{"s", billion, {}},
                                         {"ms", 1'000'000, {}},
                                         {"us", 1000, {}},
                                         {"ns", 1, {}},
                                         {"excel", 86'400 * billion, sheet_day_zero},
                                         {"sas", billion, sas_day_zero},
                                         {"stata", 1'000'000, sas_day_zero}};

bool is_order(std::string_view format) {
  return format == "dmy" || format == "mdy" || format == "ymd";
}

/// Python writes the fraction of a second as .%f, and cctz reads it with the seconds.
std::string as_cctz_pattern(std::string pattern) {
  for (const auto& [from, to] : {std::pair<std::string_view, std::string_view>{"%S.%f", "%E*S"},
                                 {"%f", "%E*f"},
                                 {"%S", "%E*S"},
                                 {"%z", "%Ez"}}) {
    if (const auto at = pattern.find(from); at != std::string::npos)
      pattern.replace(at, from.size(), to);
  }
  return pattern;
}

bool is_compact(std::string_view format) { return format == "hhmmss" || format == "hhmmsscc"; }

/// HHMMSS and then 0, 3, 6 or 9 digits of the second, or hundredths. Shorter runs could as well
/// count from midnight, so a dropped first zero is put back only if the format says what they are.
std::optional<Duration> take_compact_time(std::string_view& text, std::string_view format) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const bool hundredths = format == "hhmmsscc";
  const bool lacks_zero = hundredths ? digits == 7 : format == "hhmmss" && digits % 3 == 2;
  const std::size_t length = digits + (lacks_zero ? 1 : 0);
  const bool fits = hundredths ? length == 8 : length >= 6 && length <= 15 && length % 3 == 0;
  if (!fits || text.size() > 40) return {};
  std::array<char, 48> spelt{};
  char* out = spelt.data();
  for (std::size_t i = 0; i < length; ++i) {
    if (i == 2 || i == 4 || i == 6) *out++ = i == 6 ? '.' : ':';
    *out++ = i < length - digits ? '0' : text[i - (length - digits)];
  }
  std::string_view clock(spelt.data(), out + text.substr(digits).copy(out, text.size()));
  const auto time = take_time_of_day(clock);
  if (time) text.remove_prefix(text.size() - clock.size());
  return time;
}

/// A fraction behind a space or a colon, as NinjaTrader and some brokers write it.
Duration take_loose_fraction(std::string_view& text) {
  if (!text.starts_with(' ') && !text.starts_with(':')) return {};
  const std::size_t digits = std::min(text.find_first_not_of("0123456789", 1), text.size()) - 1;
  // Fewer digits might be a count of milliseconds that has lost its zeros.
  if (digits != 3 && digits != 6 && digits != 7 && digits != 9) return {};
  std::int64_t fraction = 0;
  std::from_chars(&text[1], &text[1] + digits, fraction);
  text.remove_prefix(digits + 1);
  return Duration{fraction * billionths_in_place[digits]};
}

/// kdb+ and pandas write a time of day as a span of no days.
std::string_view without_days(std::string_view time) {
  for (const std::string_view days : {"0D", "0 days "}) {
    if (time.starts_with(days)) return time.substr(days.size());
  }
  return time;
}

/// Applies AM or PM, if that comes next. False if the hour cannot have one.
bool take_half_of_day(std::string_view& text, Duration& time) {
  text = trim(text);
  for (const std::string_view word : {"am", "pm", "a.m.", "p.m."}) {
    if (text.empty() || lower_case(text.substr(0, word.size())) != word) continue;
    if (time < 1h || time >= 13h) return false;
    time = time % 12h + (word[0] == 'p' ? 12h : 0h);
    text = trim(text.substr(word.size()));
  }
  return true;
}

[[noreturn]] void refuse(std::string_view text, std::string_view advice = {}) {
  throw std::invalid_argument(fmt::format(
      "time {} is not a valid stamp; {}", in_quotes(text),
      advice.empty() ? "write it like 2024-01-31 09:30:00.25, with or without an offset, or as "
                       "seconds, ms, µs or ns since 1970, or describe it with --time-format"
                     : advice));
}

void check_digits_kept(std::string_view text) {
  const auto exponent = text.find_first_of("eE");
  if (exponent == std::string_view::npos ||
      text.find_first_not_of("0123456789.,eE+") != std::string_view::npos ||
      std::ranges::count_if(text.substr(0, exponent), is_digit) >= 8) {
    return;
  }
  throw AmbiguousInput(
      fmt::format("time {} has lost its last digits, as happens in a spreadsheet; export it again "
                  "with all of them",
                  in_quotes(text)));
}

std::string with_point(std::string_view number) {
  std::string text(number);
  if (std::ranges::count(text, ',') == 1) std::ranges::replace(text, ',', '.');
  return text;
}

}  // namespace

std::string_view fraction_in(std::string_view stamp) {
  const std::size_t point = stamp.find('.', std::min(stamp.find(':'), stamp.size()));
  if (point == std::string_view::npos) return {};
  stamp.remove_prefix(point + 1);
  return stamp.substr(0, stamp.find_first_not_of("0123456789"));
}

Time with_padded_fraction(Time time, std::string_view stamp, std::size_t places) {
  const std::size_t digits = fraction_in(stamp).size();
  if (digits > places) refuse(stamp, "its fraction of a second is longer than those before it");
  const Time second = std::chrono::floor<std::chrono::seconds>(time);
  return second + (time - second) / billionths_in_place[9 - (places - digits)];
}

StampColumn::StampColumn(std::string format, std::optional<local_days> date, LookAhead dates_ahead)
    : format_(std::move(format)),
      date_(date),
      dates_(is_order(format_) ? format_ : "", std::move(dates_ahead)) {
  const auto* const count = std::ranges::find(count_formats, format_, &CountFormat::name);
  if (count != std::end(count_formats)) {
    unit_ = count->nanoseconds;
    day_zero_ = count->day_zero;
  } else if (format_.find('%') != std::string::npos) {
    format_ = as_cctz_pattern(format_);
  } else if (is_order(format_)) {
    format_.clear();
  } else if (!format_.empty() && !is_compact(format_)) {
    throw std::invalid_argument(
        "--time-format is dmy, mdy, ymd, s, ms, us, ns, excel, sas, stata, hhmmss, hhmmsscc, or a "
        "pattern "
        "such as '%d.%m.%Y %H:%M:%S'");
  }
}

/// Where one date serves every row, a long step back of the clock is the next day.
ClockTime StampColumn::on_given_date(Duration time_of_day) {
  // Any less could be a day of extended hours that starts again, as for another venue. Those are
  // over before a night session is.
  constexpr auto nearly_a_day = 20h;
  const auto longest_step_back = latest_time_of_day_ >= 22h + 30min ? 12h : nearly_a_day;
  const Duration step = time_of_day - std::exchange(latest_time_of_day_, time_of_day);
  const bool had_just_passed = std::exchange(just_passed_midnight_, false);
  if (std::exchange(new_symbol_, false) && step < -12h) {
    days_passed_ = {};  // The rows are sorted by symbol.
  } else if (step < -longest_step_back && !unordered_) {
    ++days_passed_;
    just_passed_midnight_ = true;
  } else if (step > nearly_a_day && had_just_passed) {
    --days_passed_;  // This row is late, or the last was stray.
  }
  return date_.value_or(local_days{}) + days_passed_ + time_of_day;
}

/// The day in a date column, which may also show a time of midnight.
std::optional<local_days> StampColumn::day_from(std::string_view date) {
  if (date.empty()) return date_;
  std::string_view rest = date;
  if (int days = 0; date.size() == 5 || (date.size() == 7 && date.ends_with(".0"))) {
    std::from_chars(date.data(), date.data() + date.size(), days);
    if (day_zero_ == sas_day_zero && days > 0) return sas_day_zero + std::chrono::days{days};
    if (days >= first_sheet_day && days < last_sheet_day)
      return sheet_day_zero + std::chrono::days{days};
  }
  const auto day = dates_.take(rest);
  if (day &&
      (rest.find_first_not_of("0:. T") == std::string_view::npos || trim(rest) == "12:00:00 AM"))
    return day;
  throw std::invalid_argument(fmt::format("date {} is not a valid date", in_quotes(date)));
}

/// Since the format's first day, or since midnight where there is a date.
Time StampColumn::read_count(std::string_view time, std::string_view date) {
  const std::string text = with_point(time);
  const bool excel = format_ == "excel";
  Int128 billionths = 0;
  // A billionth of a day is too coarse, so days are read in thousandths.
  if (parse_decimal(excel ? text + "e3" : text, billionths) != DecimalFault::none ||
      billionths < 0 || billionths > size_limit / unit_ * 1000)
    refuse(time);
  const Int128 count = billionths * unit_ / billion / (excel ? 1000 : 1);
  if (count > INT64_MAX / 8 * 7) refuse(time);
  Duration since{static_cast<std::int64_t>(count)};
  if (excel) since = std::chrono::round<std::chrono::milliseconds>(since);
  const auto day = day_from(date);
  if (day && since <= 24h)
    return stamps_.from_clock(date.empty() ? on_given_date(since) : *day + since);
  if (day && !excel && since.count() < earliest_epoch) refuse(time, "it is more than a day");
  if (day_zero_) since += day_zero_->time_since_epoch();
  if (!is_plausible(Time{since})) refuse(time);
  return day_zero_ ? stamps_.from_clock(ClockTime{since}) : Time{since};
}

Time StampColumn::read_clock(std::optional<local_days> day, std::string_view rest,
                             std::string_view whole) {
  const bool seconds = std::ranges::count(rest.substr(0, 8), ':') != 1;
  auto time = take_time_of_day(rest);
  if (!time) time = take_compact_time(rest, format_);
  if (time && seconds && *time % 1s == 0s) *time += take_loose_fraction(rest);
  if (!time || !take_half_of_day(rest, *time)) refuse(whole);
  (seconds ? with_seconds_ : without_seconds_) = true;
  const ClockTime clock = day ? *day + *time : on_given_date(*time);
  if (rest.empty()) return stamps_.from_clock(clock);
  const auto lead = parse_utc_offset(rest);
  if (lead) return Time{clock.time_since_epoch() - *lead};
  refuse(
      whole,
      rest.ends_with('T')
          ? "a zone's abbreviation is ambiguous, so take it off and give --tz, or write an offset"
          : "");
}

Time StampColumn::read_pattern(std::string_view time, std::string_view date) {
  const std::string text = date.empty() ? std::string(time) : fmt::format("{} {}", date, time);
  std::chrono::sys_time<std::chrono::seconds> whole;
  Time read;
  const cctz::time_zone utc = cctz::utc_time_zone();
  if (!cctz::parse(format_, text, utc, &whole) ||
      std::abs(whole.time_since_epoch().count()) > 7 * billion ||
      !cctz::parse(format_, text, utc, &read) || !is_plausible(read)) {
    refuse(text, "it does not fit --time-format");
  }
  const bool dated = read >= Time{24h} || read < Time{};
  if (!dated && !date_) refuse(text, "it has no date, so give --date");
  if (!dated) read = Time{on_given_date(read.time_since_epoch()).time_since_epoch()};
  const bool absolute =
      format_.find("%Ez") != std::string::npos || format_.find("%s") != std::string::npos;
  return absolute ? read : stamps_.from_clock(ClockTime{read.time_since_epoch()});
}

Time StampColumn::read_slow(std::string_view time, std::string_view date) {
  if (unit_ != 0) return read_count(time, date);
  if (format_.find('%') != std::string::npos) return read_pattern(time, date);
  time = without_days(time);
  const std::size_t digits = std::min(time.find_first_not_of("0123456789"), time.size());
  const bool dated = !date.empty() || date_;
  const bool compact =
      dated && (is_compact(format_) || (digits % 3 == 0 && digits == time.size()) ||
                (digits == 6 && time[6] == '.'));
  if (compact || (digits <= 2 && time.substr(digits).starts_with(':'))) {
    const auto day = day_from(date);
    if (!day) refuse(time, "it has no date, so give --date or a date column");
    if (time.find("E+") != std::string_view::npos)
      refuse(time, "a spreadsheet has dropped its last digits");
    return read_clock(date.empty() ? std::nullopt : day, time, time);
  }
  if (std::string_view rest = time; const auto day = dates_.take(rest)) {
    rest.remove_prefix(std::min(rest.find_first_not_of("TD ,_-:"), rest.size()));
    if (rest.empty())
      refuse(time, "it has no time of day; --columns time=NAME names the column that has");
    const Time read = read_clock(day, rest, time);
    plain_ = with_seconds_ && time.size() > 10 && time[4] == '-';
    return read;
  }
  if (!plain_) check_digits_kept(time);
  const Time count = stamps_.try_read(with_point(time));
  if (count == StampReader::unread && digits >= 4 && digits <= 14) {
    refuse(time,
           "give --time-format s or ms for a count since midnight, hhmmss for a clock time, "
           "hhmmsscc if that ends in hundredths, or excel for a spreadsheet's days");
  }
  if (count == StampReader::unread) refuse(time);
  plain_ = true;
  return count;
}

}  // namespace durcast::detail
