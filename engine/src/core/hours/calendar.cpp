#include <algorithm>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include <engine/core/calendar.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;
using std::chrono::days;
using std::chrono::floor;

constexpr std::size_t max_segments = 16;

}  // namespace

Calendar::Calendar(const Market& market, const Selection& selection)
    : zone_(market.zone), always_open_(market.session == "always") {
  if (!market.session.empty() && !always_open_) read_session(market.session);
  if (!market.calendar.empty()) take_days(market.calendar);
  if (!selection.from.empty()) from_ = read_limit(selection.from, false);
  if (!selection.to.empty()) until_ = read_limit(selection.to, true);
  if (from_ >= until_) throw std::invalid_argument("`from` is later than `to`");
  for (const std::string& text : selection.excluded_dates) {
    const auto date = parse_date(text);
    if (!date) throw std::invalid_argument(in_quotes(text) + " is not a date like 2024-01-31");
    excluded_.push_back(*date);
  }
  std::ranges::sort(excluded_);
}

void Calendar::read_session(std::string_view text) {
  const auto refuse = [text](std::string_view cause) {
    return std::invalid_argument(fmt::format(
        "session {} {}; write it like 09:30-16:00, 18:00-17:00, 09:00-11:30,12:30-15:00 or always",
        in_quotes(text), cause));
  };
  for (const std::string_view part : split(text, ',')) {
    auto ends = split(part, '-');
    const auto open = take_time_of_day(ends.front());
    const auto close = take_time_of_day(ends.back());
    if (ends.size() != 2 || !open || !close || !ends[0].empty() || !ends[1].empty()) {
      throw refuse("is not understood");
    }
    if (segments_.empty()) day_start_ = *open % 24h;
    const Duration start = (*open - day_start_ + 24h) % 24h;
    const Duration length = *close > *open ? *close - *open : *close + 24h - *open;
    if (start + length > 24h || (!segments_.empty() && start < segments_.back().close)) {
      throw refuse("has parts that overlap or are out of order");
    }
    if (segments_.size() == max_segments) throw refuse("has too many parts");
    segments_.push_back({start, start + length});
  }
}

void Calendar::take_days(const std::vector<OpenHours>& days) {
  if (always_open_) throw std::invalid_argument("a market that is always open has no calendar");
  Time latest = Time::min();
  for (const auto& [open, close] : days) {
    if (open < std::exchange(latest, close) || close <= open || !is_plausible(open) ||
        !is_plausible(close)) {
      throw std::invalid_argument("the calendar's hours are out of order, or overlap, at " +
                                  to_string(open));
    }
  }
  days_ = days;
  // The calendar covers time up to when the day after its last could open: 23 hours on, to allow
  // for daylight saving. The bound before its first day is symmetric.
  const auto& first_of_last_day = *std::ranges::find_if(
      days, [&](const OpenHours& one) { return one.close > days.back().close - 23h; });
  const auto& last_of_first_day = *std::prev(std::ranges::find_if(
      days, [&](const OpenHours& one) { return one.open > days.front().open + 23h; }));
  covered_ = {std::min(days.front().open, last_of_first_day.close - 23h),
              std::max(days.back().close, first_of_last_day.open + 23h)};
}

/// The first selected instant or, if `last` is set, the first instant after the selection.
Time Calendar::read_limit(const std::string& text, bool last) const {
  if (const auto date = parse_date(text))
    return zone_.instants_of(*date + days{last ? 1 : 0}).first;
  try {
    return parse_time_in(zone_, text) + Duration{last ? 1 : 0};
  } catch (const std::invalid_argument&) {
    throw std::invalid_argument(in_quotes(text) +
                                " is not a date like 2024-01-31, or a valid time "
                                "like 2024-01-31T09:30");
  }
}

Period Calendar::period_at(Time time) const noexcept {
  const Zone::Offset offset = zone_.offset_at(time);
  const ClockTime clock{time.time_since_epoch() + offset.lead};
  const auto date = floor<days>(clock);
  const auto trading_day = floor<days>(clock - day_start_);
  Period period{.begin = time,
                .midnight = time - (clock - date),
                .trading_day = static_cast<std::int32_t>(trading_day.time_since_epoch().count()),
                .weekday = static_cast<int>(std::chrono::weekday{trading_day}.iso_encoding()) - 1};
  period.end = std::min(offset.until, period.midnight + 24h);
  if (!segments_.empty()) apply_session(period, clock);
  if (!days_.empty()) apply_days(period);
  period.hours_unknown =
      segments_.empty() && !always_open_ && (days_.empty() || period.beyond_calendar);
  if (!period.in_hours) period.closed = SkipReason::outside_session;
  apply_selection(period, date);
  period.scheduled_session = period.session;
  return period;
}

void Calendar::apply_session(Period& period, ClockTime clock) const {
  const Duration now = (clock - day_start_) - floor<days>(clock - day_start_);
  // An instant at which one part closes and the next opens belongs to the later.
  const auto next = std::ranges::upper_bound(segments_, now, {}, &Segment::open);
  Duration until = next == segments_.end() ? 24h : next->open;
  if (const Duration close = std::prev(next)->close; now <= close) {
    until = std::min(until, close + 1ns);
  } else {
    period.in_hours = false;
  }
  period.end = std::min(period.end, period.begin + (until - now));
  period.session = period.trading_day * std::int64_t{max_segments + 1} + (next - segments_.begin());
}

void Calendar::apply_days(Period& period) const {
  const Time time = period.begin;
  period.beyond_calendar = time < covered_.open || time > covered_.close;
  const auto next = std::ranges::upper_bound(days_, time, {}, &OpenHours::open);
  const bool open = next != days_.begin() && time <= std::prev(next)->close;
  Time until = next != days_.end() ? next->open : covered_.close + 1ns;
  if (open) until = std::min(until, std::prev(next)->close + 1ns);
  if (period.beyond_calendar) until = time < covered_.open ? covered_.open : Time::max();
  period.end = std::min(period.end, until);
  period.in_hours = period.in_hours && (open || period.beyond_calendar);
  // A stretch is numbered by its open, so that a longer calendar gives it the same number.
  const Time opened = next == days_.begin() ? covered_.open - 1s : std::prev(next)->open;
  period.session += floor<std::chrono::seconds>(opened).time_since_epoch().count() +
                    (time > covered_.close ? 1 : 0);
}

void Calendar::apply_selection(Period& period, std::chrono::local_days date) const {
  const auto excluded = std::ranges::lower_bound(excluded_, date);
  // An excluded date ends the spell before it, even in a market that never closes.
  period.session = period.session * (std::ssize(excluded_) + 1) + (excluded - excluded_.begin());
  if (period.begin < from_ || period.begin >= until_ ||
      (excluded != excluded_.end() && *excluded == date)) {
    period.closed = SkipReason::not_selected;
  }
  if (period.begin < until_)
    period.end = std::min(period.end, period.begin < from_ ? from_ : until_);
}

void require_calendar_days(const EventCounts& counts, const Market& market) {
  if (counts.beyond_calendar == 0 || market.calendar.empty()) return;
  throw std::runtime_error(fmt::format(
      "the calendar runs from {} to {}, and the input has ticks beyond it; give a longer "
      "`calendar`, or leave those out with `from` and `to`",
      to_string(market.calendar.front().open), to_string(market.calendar.back().close)));
}

std::string beyond_calendar_text(const Market& market) {
  return fmt::format(
      "the calendar ends at {}, and ticks have come outside its days; for those, {}",
      to_string(market.calendar.back().close),
      market.session.empty() ? "closures are found from the ticks" : "the session alone counts");
}

void check_opening_window(const Market& market) {
  if (market.opening_window.empty()) return;
  const Calendar session({"", market.session});
  const auto holds = [&] {
    const Calendar window({"", market.opening_window});
    const Period open = window.period_at(Time{days{7}} + window.day_start());
    const Period closed = session.period_at(open.begin);
    return market.opening_window.find(',') == std::string::npos && closed.closed &&
           closed.end + 1ns >= open.end &&
           (session.day_start() - window.day_start() + 24h) % 24h <= 12h;
  };
  try {
    if (holds()) return;
  } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): it is refused below.
  }
  throw std::invalid_argument(
      fmt::format("the opening window {} must be one stretch that ends by the open and begins at "
                  "most 12 hours before it, such as "
                  "09:50-10:00 for the session 10:00-16:00",
                  in_quotes(market.opening_window)));
}

}  // namespace durcast::detail
