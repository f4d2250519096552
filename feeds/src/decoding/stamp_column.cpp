#include "decoding/stamp_column.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include <cctz/time_zone.h>
#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;
using std::chrono::local_days;

constexpr local_days sheet_day_zero{std::chrono::year{1899} / 12 / 30};
constexpr local_days sas_day_zero{std::chrono::year{1960} / 1 / 1};

struct CountFormat {
  std::string_view name;
  std::int64_t nanoseconds;
  /// The epoch, for formats that count local time. The other formats count UTC from 1970.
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

/// Parses a number of `digits` digits as HHMMSS followed by 0, 3, 6 or 9 fractional digits, or by
/// hundredths. A shorter number could also be a count since midnight, so a dropped leading zero is
/// restored only if `format` is hhmmss or hhmmsscc.
std::optional<Duration> compact_time(std::int64_t number, std::size_t digits,
                                     std::string_view format) {
  const bool hundredths = format == "hhmmsscc";
  const bool lacks_zero = hundredths ? digits == 7 : format == "hhmmss" && digits % 3 == 2;
  const std::size_t length = digits + (lacks_zero ? 1 : 0);
  if (hundredths ? length != 8 : length < 6 || length > 15 || length % 3 != 0) return {};
  const std::int64_t unit = billionths_in_place[length - 6];
  const std::int64_t clock = number / (billion / unit);
  const std::chrono::minutes minute{clock / 100 % 100};
  const std::chrono::seconds second{clock % 100};
  const Duration time = std::chrono::hours{clock / 10'000} + minute + second +
                        Duration{number % (billion / unit) * unit};
  if (minute == 59min && second == 1min)
    return std::chrono::floor<std::chrono::seconds>(time);  // A leap second.
  return minute < 1h && second < 1min && time <= 24h ? std::optional(time) : std::nullopt;
}

std::optional<Duration> take_compact_time(std::string_view& text, std::string_view format) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  std::int64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  const auto time = compact_time(number, digits, format);
  if (!time) return {};
  text.remove_prefix(digits);
  return *time + (digits <= 6 ? take_fraction(text) : Duration{});
}

/// From a number that is YYYYMMDD.
std::optional<local_days> compact_date(Int128 number) {
  if (number < 1920'01'01 || number > 2200'12'31) return {};
  const auto digits = static_cast<unsigned>(number);
  const std::chrono::year_month_day date{std::chrono::year{static_cast<int>(digits / 10'000)},
                                         std::chrono::month{digits / 100 % 100},
                                         std::chrono::day{digits % 100}};
  return date.ok() ? std::optional(local_days{date}) : std::nullopt;
}

/// From a typed date or midnight, from YYYYMMDD, or from the days of a spreadsheet or of SAS.
std::optional<local_days> numbered_day(const Cell& date, bool of_sas) {
  constexpr std::int64_t day_length = Duration{24h}.count();
  Int128 days = date.count;
  if (date.type == ColumnType::clock_time || date.type == ColumnType::instant) {
    const Int128 nanoseconds = date.count * billionths_in_place[date.scale];
    if (nanoseconds % day_length != 0) return {};
    days = nanoseconds / day_length;
  } else if (date.type != ColumnType::date) {
    if (date.billionths(days) != DecimalFault::none || days % billion != 0) return {};
    days /= billion;
    if (days < (of_sas ? 1 : first_sheet_day) || days >= last_sheet_day) return compact_date(days);
    days += (of_sas ? sas_day_zero : sheet_day_zero).time_since_epoch().count();
  }
  if (days < INT64_MIN / day_length || days > INT64_MAX / day_length) return {};
  const std::chrono::days since{static_cast<int>(days)};
  return is_plausible(Time{since}) ? std::optional(local_days{since}) : std::nullopt;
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
                       "seconds, ms, µs or ns since 1970, or describe it with `time_format`"
                     : advice));
}

[[noreturn]] void refuse_count(std::string_view text, std::size_t digits) {
  constexpr std::size_t least_digits = 4;
  constexpr std::size_t most_digits = 14;
  refuse(text,
         digits < least_digits || digits > most_digits
             ? ""
             : "give `time_format=s` or ms for a count since midnight, hhmmss for a clock time, "
               "hhmmsscc if that ends in hundredths, or excel for a spreadsheet's days");
}

constexpr std::string_view no_time_of_day =
    "it has no time of day; `columns=time=NAME` names the column that has";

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
        "`time_format` is dmy, mdy, ymd, s, ms, us, ns, excel, sas, stata, hhmmss, hhmmsscc, or a "
        "pattern such as '%d.%m.%Y %H:%M:%S'");
  }
}

/// Places a time of day on the table's single date. A long step backwards starts the next day.
ClockTime StampColumn::on_given_date(Duration time_of_day) {
  // A step back of under 20 hours could be an extended-hours session starting again, as for another
  // venue. Such sessions end before 22:30, so after that time 12 hours is enough.
  constexpr auto nearly_a_day = 20h;
  constexpr auto after_extended_hours = 22h + 30min;
  const auto longest_step_back = latest_time_of_day_ >= after_extended_hours ? 12h : nearly_a_day;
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
std::optional<local_days> StampColumn::day_from(const Cell& date) {
  if (date.is_absent() || (date.is_text() && date.text.empty())) return date_;
  std::string_view rest = date.text;
  auto day = dates_.take(rest);
  if (!day) {
    day = numbered_day(date, day_zero_ == sas_day_zero);
  } else if (rest.find_first_not_of("0:. T") != std::string_view::npos &&
             trim(rest) != "12:00:00 AM") {
    day.reset();
  }
  if (day) return day;
  throw std::invalid_argument(fmt::format("date {} is not a valid date", in_quotes(date.label())));
}

std::optional<local_days> StampColumn::day_of(const Cell& time, const Cell& date) {
  const auto day = day_from(date);
  if (!day) refuse(time.label(), "it has no date, so give `date` or a date column");
  return date.is_blank() ? std::nullopt : day;
}

/// Reads a count since the format's epoch, or since midnight if the row has a date.
Time StampColumn::read_count(const Cell& time, const Cell& date) {
  const std::string text = with_point(time.text);
  const bool excel = format_ == "excel";
  Int128 billionths = 0;
  // A billionth of a day is too coarse, so days are read in thousandths.
  if ((time.is_text() ? Cell::of_text(text) : time).billionths(billionths, excel ? 3 : 0) !=
          DecimalFault::none ||
      billionths < 0 || billionths > size_limit / unit_ * 1000)
    refuse(time.label());
  const Int128 count = billionths * unit_ / billion / (excel ? 1000 : 1);
  if (count > INT64_MAX / 8 * 7) refuse(time.label());
  Duration since{static_cast<std::int64_t>(count)};
  if (excel) since = std::chrono::round<std::chrono::milliseconds>(since);
  const auto day = day_from(date);
  if (day && since <= 24h)
    return stamps_.from_clock(date.is_blank() ? on_given_date(since) : *day + since);
  if (day && !excel && since.count() < earliest_epoch)
    refuse(time.label(), "it is more than a day");
  if (day_zero_) since += day_zero_->time_since_epoch();
  if (!is_plausible(Time{since})) refuse(time.label());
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
          ? "a zone's abbreviation is ambiguous, so take it off and give `zone`, or write an offset"
          : "");
}

Time StampColumn::read_pattern(const std::string& time, const std::string& date) {
  const std::string text = date.empty() ? time : fmt::format("{} {}", date, time);
  std::chrono::sys_time<std::chrono::seconds> whole;
  Time read;
  const cctz::time_zone utc = cctz::utc_time_zone();
  // Checked in whole seconds first, since a more distant date could overflow nanoseconds.
  constexpr std::int64_t most_seconds = 7 * billion;
  if (!cctz::parse(format_, text, utc, &whole) ||
      std::abs(whole.time_since_epoch().count()) > most_seconds ||
      !cctz::parse(format_, text, utc, &read) || !is_plausible(read)) {
    refuse(text, "it does not fit `time_format`");
  }
  const bool dated = read >= Time{24h} || read < Time{};
  if (!dated && !date_) refuse(text, "it has no date, so give `date`");
  if (!dated) read = Time{on_given_date(read.time_since_epoch()).time_since_epoch()};
  const bool absolute =
      format_.find("%Ez") != std::string::npos || format_.find("%s") != std::string::npos;
  return absolute ? read : stamps_.from_clock(ClockTime{read.time_since_epoch()});
}

Time StampColumn::read_slow(const Cell& time, const Cell& date) {
  if (!time.is_text() && !time.is_number()) return read_typed_time(time, date);
  if (unit_ != 0) return read_count(time, date);
  // A pattern matches text, so a numeric cell is formatted first.
  if (format_.find('%') != std::string::npos) return read_pattern(time.label(), date.label());
  return time.is_text() ? read_text(without_days(time.text), date) : read_number(time, date);
}

Time StampColumn::read_typed_time(const Cell& time, const Cell& date) {
  if (time.type == ColumnType::date) refuse(time.label(), no_time_of_day);
  const Int128 count = time.count * billionths_in_place[time.scale];
  const Duration since{static_cast<std::int64_t>(count)};
  const bool of_day = time.type == ColumnType::time_of_day;
  if (time.is_absent() || time.type == ColumnType::boolean || since.count() != count ||
      (of_day ? since < 0h || since > 24h : !is_plausible(Time{since})))
    refuse(time.label());
  if (time.type == ColumnType::instant) return Time{since};
  if (!of_day) return stamps_.from_clock(ClockTime{since});
  const auto day = day_of(time, date);
  return stamps_.from_clock(day ? *day + since : on_given_date(since));
}

/// Interprets a numeric cell's digits by the rules that `read_text` applies to text.
Time StampColumn::read_number(const Cell& time, const Cell& date) {
  Int128 billionths = 0;
  if (time.billionths(billionths) != DecimalFault::none || billionths < 0) refuse(time.label());
  const auto whole = static_cast<std::int64_t>(std::min<Int128>(billionths / billion, INT64_MAX));
  const Duration fraction{static_cast<std::int64_t>(billionths % billion)};
  std::size_t digits = 1;
  for (std::int64_t rest = whole; rest >= 10; rest /= 10) ++digits;
  if ((!date.is_blank() || date_) && (is_compact(format_) || digits % 3 == 0)) {
    const auto clock = compact_time(whole, digits, format_);
    if (!clock || (fraction != 0s && digits > 6)) refuse(time.label());
    const auto day = day_of(time, date);
    return stamps_.from_clock(day ? *day + *clock + fraction : on_given_date(*clock + fraction));
  }
  if (digits == 8 && compact_date(whole)) refuse(time.label(), no_time_of_day);
  if (digits == 14 || digits == 17) {
    const std::int64_t per_day = digits == 14 ? 1'000'000 : billion;
    const auto day = compact_date(whole / per_day);
    const auto clock = compact_time(whole % per_day, digits - 8, "");
    if (day && clock) return stamps_.from_clock(*day + *clock + fraction);
  }
  const Time read = stamps_.from_count(billionths);
  if (read == StampReader::unread) refuse_count(time.label(), digits);
  plain_ = true;
  return read;
}

Time StampColumn::read_text(std::string_view time, const Cell& date) {
  const std::size_t digits = std::min(time.find_first_not_of("0123456789"), time.size());
  const bool dated = !date.is_blank() || date_;
  const bool compact =
      dated && (is_compact(format_) || (digits % 3 == 0 && digits == time.size()) ||
                (digits == 6 && time[6] == '.'));
  if (compact || (digits <= 2 && time.substr(digits).starts_with(':'))) {
    const auto day = day_of(Cell::of_text(time), date);
    if (time.find("E+") != std::string_view::npos)
      refuse(time, "a spreadsheet has dropped its last digits");
    return read_clock(day, time, time);
  }
  if (std::string_view rest = time; const auto day = dates_.take(rest)) {
    rest.remove_prefix(std::min(rest.find_first_not_of("TD ,_-:"), rest.size()));
    if (rest.empty() && bare_dates_) return stamps_.from_clock(ClockTime{*day});
    if (rest.empty()) refuse(time, no_time_of_day);
    const Time read = read_clock(day, rest, time);
    plain_ = with_seconds_ && time.size() > 10 && time[4] == '-';
    return read;
  }
  const Time count = stamps_.try_read(with_point(time));
  if (count == StampReader::unread) refuse_count(time, digits);
  plain_ = true;
  return count;
}

}  // namespace durcast::detail
