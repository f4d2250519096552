#include "text/stamp.hpp"

#include <algorithm>
#include <charconv>
#include <cstring>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "text/decimal.hpp"
#include "text/word.hpp"

namespace durcast {
namespace detail {
namespace {

namespace chrono = std::chrono;
using namespace std::chrono_literals;

/// The value of two digits, or a number too large for any field.
int two_digits(const char* at) {
  return is_digit(at[0]) && is_digit(at[1]) ? (at[0] - '0') * 10 + (at[1] - '0') : 10'000;
}

[[noreturn]] void refuse_stamp(std::string_view text) {
  throw std::invalid_argument(fmt::format(
      "time {} is not a valid stamp; write it like 2024-01-31 09:30:00.25, with or without an "
      "offset, or as seconds, ms, µs or ns since 1970",
      in_quotes(text)));
}

}  // namespace

Duration take_fraction(std::string_view& text) {
  if (text.size() < 2 || (text[0] != '.' && text[0] != ',')) return {};
  std::int64_t fraction = 0;
  std::size_t at = 1;
  for (; at < text.size() && is_digit(text[at]) && at <= 9; ++at)
    fraction = fraction * 10 + (text[at] - '0');
  for (std::size_t places = at; places <= 9; ++places) fraction *= 10;
  while (at < text.size() && text[at] == '0') ++at;
  text.remove_prefix(at);
  return Duration{fraction};
}

Time time_of_epoch_count(std::uint64_t count) {
  for (std::uint64_t unit = billion; unit >= 1; unit /= 1000) {
    if (count >= earliest_epoch / unit && count <= latest_epoch / unit)
      return Time{Duration{count * unit}};
  }
  refuse_stamp(std::to_string(count));
}

std::optional<chrono::local_days> parse_date(std::string_view text) {
  if (text.size() != 10 || text[4] != '-' || text[7] != '-') return {};
  const int year = two_digits(&text.front()) * 100 + two_digits(&text[2]);
  const auto month = static_cast<unsigned>(two_digits(&text[5]));
  const auto day = static_cast<unsigned>(two_digits(&text[8]));
  if (year < 1920 || year > 2200 || month > 12 || day > 31) return {};
  const chrono::year_month_day date{chrono::year{year}, chrono::month{month}, chrono::day{day}};
  if (!date.ok()) return {};
  return chrono::local_days{date};
}

std::optional<Duration> take_time_of_day(std::string_view& text) {
  if (text.size() < 4) return {};
  const bool short_hour = text[1] == ':' && is_digit(text[0]);
  const std::size_t at = short_hour ? 1 : 2;
  if (text.size() < at + 3 || text[at] != ':') return {};
  const int hour = short_hour ? text[0] - '0' : two_digits(&text.front());
  const int minute = two_digits(&text[at + 1]);
  std::string_view rest = text.substr(at + 3);
  int second = 0;
  Duration fraction{};
  if (rest.size() >= 3 && rest.front() == ':') {
    second = two_digits(&rest[1]);
    rest.remove_prefix(3);
    fraction = take_fraction(rest);
  }
  // Time cannot represent a leap second. Its ticks keep their order if all are put at the second's
  // end.
  const bool is_leap = minute == 59 && second == 60;
  const Duration time =
      chrono::seconds{(hour * 60 + minute) * 60 + second} + (is_leap ? Duration{} : fraction);
  if (minute > 59 || (second > 59 && !is_leap) || time > 24h) return {};
  text = rest;
  return time;
}

std::optional<Duration> parse_utc_offset(std::string_view text) {
  text = trim(text);
  if (text == "Z" || text == "z" || text == "UTC" || text == "GMT") return 0s;
  if (text.starts_with("UTC") || text.starts_with("GMT")) text.remove_prefix(3);
  const bool colon = text.size() == 6 && text[3] == ':';
  if ((text.size() != 3 && text.size() != 5 && !colon) || (text[0] != '+' && text[0] != '-')) {
    return {};
  }
  const chrono::hours hours{two_digits(&text[1])};
  const chrono::minutes minutes{text.size() == 3 ? 0 : two_digits(&text[text.size() - 2])};
  if (hours > 18h || minutes > 59min) return {};
  return (text[0] == '-' ? -1 : 1) * (hours + minutes);
}

Time StampReader::read(std::string_view text) {
  const Time time = try_read(text);
  if (time == unread) refuse_stamp(text);
  return time;
}

// Nearly every stamp has the previous stamp's date and then HH:MM:SS, which is read as one word.
Time StampReader::try_read(std::string_view text) {
  if (text.size() <= date_length || text[4] != '-') return read_epoch(text);
  if (text.size() < date_length + 9 ||
      std::memcmp(text.data(), date_text_.data(), date_length) != 0 || !date_)
    return read_iso(text);
  const std::int64_t seconds = second_of_day(&text[date_length + 1]);
  if (seconds < 0 || (text[date_length] != ' ' && text[date_length] != 'T')) return read_iso(text);
  std::string_view rest = text.substr(date_length + 9);
  const ClockTime reading = *date_ + chrono::seconds{seconds} + take_fraction(rest);
  return rest.empty()  ? from_clock(reading)
         : rest == "Z" ? Time{reading.time_since_epoch()}
                       : read_iso(text);
}

Time StampReader::read_iso(std::string_view text) {
  if (std::memcmp(text.data(), date_text_.data(), date_length) != 0) {
    date_ = parse_date(text.substr(0, date_length));
    std::memcpy(date_text_.data(), text.data(), date_length);
  }
  std::string_view rest = text.substr(date_length + 1);
  const auto time_of_day = take_time_of_day(rest);
  if (!date_ || !time_of_day || (text[date_length] != ' ' && text[date_length] != 'T'))
    return unread;
  const ClockTime reading = *date_ + *time_of_day;
  if (rest.empty()) return from_clock(reading);
  const auto lead = parse_utc_offset(rest);
  return lead ? Time{reading.time_since_epoch() - *lead} : unread;
}

Time StampReader::read_epoch(std::string_view text) {
  std::int64_t count = 0;
  const char* const end = std::from_chars(text.data(), text.data() + text.size(), count).ptr;
  if (end == text.data() + text.size() && count_like_last(count) != unread)
    return count_like_last(count);
  Int128 billionths = 0;
  return parse_decimal(text, billionths) == DecimalFault::none ? from_count(billionths) : unread;
}

Time StampReader::from_count(Int128 billionths) {
  for (std::int64_t unit = billion; unit >= 1; unit /= 1000) {
    const Int128 nanoseconds = billionths / (billion / unit);
    if (nanoseconds < earliest_epoch || nanoseconds > latest_epoch) continue;
    epoch_unit_ = unit;
    return Time{Duration{static_cast<std::int64_t>(nanoseconds)}};
  }
  return unread;
}

Time StampReader::look_up(ClockTime reading) {
  const Zone::Instants found = zone_.instants_of(reading);
  if (found.skipped) {
    throw std::invalid_argument(
        fmt::format("this time does not exist in {}, where the clocks went forward; check `zone`",
                    zone_.name()));
  }
  if (found.first != found.second) {
    if (unordered_ &&
        previous_ >= zone_.offset_at(found.first).until + (found.second - found.first) &&
        new_symbol_after_ != previous_) {
      throw std::invalid_argument(
          fmt::format("this time comes twice in {}, and out of order the two cannot be told apart; "
                      "write offsets",
                      zone_.name()));
    }
    // A step back of under a minute is disorder, not the clock.
    bool clock_went_back = found.first < previous_ - 1min && previous_ < found.second + 1h;
    if (std::exchange(new_symbol_after_, {}) == previous_) {
      clock_went_back =
          previous_ >= zone_.offset_at(found.first).until && previous_ <= found.second;
    }
    return previous_ = clock_went_back ? found.second : found.first;
  }
  lead_ = reading.time_since_epoch() - found.first.time_since_epoch();
  plain_from_ = reading;
  // The cached range ends three hours before the next offset change, ahead of any repeated hour.
  plain_until_ = reading + (zone_.offset_at(found.first).until - found.first) - 3h;
  return previous_ = found.first;
}

Time parse_time_in(const Zone& zone, std::string_view text) { return StampReader(zone).read(text); }

}  // namespace detail

Time parse_time(std::string_view text) { return detail::parse_time_in(detail::Zone(""), text); }

std::string to_string(Time time) {
  char text[detail::StampWriter::max_length];
  return {text, detail::StampWriter{}.write(text, time)};
}

}  // namespace durcast
