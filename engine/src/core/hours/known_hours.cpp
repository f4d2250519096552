#include <algorithm>

#include <engine/core/known_hours.hpp>
#include <engine/core/long_silence.hpp>

namespace durcast::detail {
namespace {

/// No search goes further ahead than this, which passes the longest holidays.
constexpr Duration longest_search = std::chrono::weeks{4};

}  // namespace

Period KnownHours::period_at(Time time) const {
  Period period = calendar_->period_at(time);
  period.session = session_at(time, period);
  return period;
}

const KnownHours::Span& KnownHours::span_at(Time time) const {
  if (time >= span_.begin && time < span_.end) return span_;
  const Period period = calendar_->period_at(time);
  span_ = {.begin = time,
           .end = period.end,
           .open = period.in_hours,
           .selected = period.closed != SkipReason::not_selected,
           .found = period.hours_unknown && has_found_hours_,
           .session = period.scheduled_session,
           .midnight = period.midnight,
           .trading_day = period.trading_day};
  // A calendar lists its own weekends. With other daily hours, a weekend day counts as closed until
  // that weekday has had events.
  const bool daily = period.hours_unknown ? closes_daily_ : calendar_->has_session();
  const bool in_calendar = calendar_->has_days() && !period.beyond_calendar;
  if (daily && !in_calendar && (weekdays_ >> period.weekday & 1U) == 0) {
    span_.open = false;
  } else if (span_.found) {
    const Duration lead = lead_in(period);
    const auto is_open = [this](std::int64_t slot) {
      return !closed_slots_[(slot % slots_per_week + slots_per_week) % slots_per_week];
    };
    std::int64_t slot = slot_of(time, lead);
    span_.open = is_open(slot);
    while (start_of(slot, lead) < period.end && is_open(slot) == span_.open) ++slot;
    span_.end = std::min(period.end, start_of(slot, lead));
  }
  return span_;
}

bool KnownHours::is_open(Time time) const {
  const Span& span = span_at(time);
  return span.open && span.selected;
}

bool KnownHours::is_closed_for(Time time, const Period& period, Time latest_event) const {
  return !is_open(time) &&
         (period.closed || is_open(latest_event) || time - latest_event > LongSilence::shortest);
}

bool KnownHours::is_open_throughout(Time from, Time to) const {
  const std::int64_t session = span_at(from).session;
  for (Time time = from; time <= std::min(to, from + longest_search); time = span_.end) {
    if (!is_open(time) || span_.session != session) return false;
  }
  return true;
}

Time KnownHours::next_open(Time after) const {
  if (!calendar_->has_session() && !calendar_->has_days() && !has_found_hours_) return Time::max();
  for (Span before = span_at(after); before.end < after + longest_search; before = span_) {
    if (is_open(before.end) && (!before.open || span_.session != before.session)) return before.end;
  }
  return Time::max();
}

KnownHours::OpenTime KnownHours::open_time(Time from, Time to) const {
  OpenTime open{{}, from};
  for (Time time = from; time < to; time = span_.end) {
    if (!span_at(time).open) continue;
    // A session includes the instant of its close, which lasts no time.
    open.until = std::min<Time>(to, std::chrono::floor<std::chrono::microseconds>(span_.end));
    open.length += std::max(open.until - time, Duration{});
  }
  return open;
}

Time KnownHours::end_of_stretch(Time time, Time limit) const {
  const std::int64_t session = span_at(time).session;
  while (time < limit && span_at(time).open && span_.session == session) time = span_.end;
  return time;
}

// A given session says which stretches make up a day. Otherwise a short closure counts as a break
// only if the market soon closes again, which excludes markets that trade 23 hours a day.
bool KnownHours::is_break(std::int32_t trading_day, Time close, Time open) const {
  constexpr std::chrono::hours longest_break{4};
  constexpr std::chrono::hours longest_afternoon{12};
  if (open == Time::max()) return false;
  if (calendar_->has_session()) return span_at(open).trading_day == trading_day;
  return open - close < longest_break &&
         end_of_stretch(open, open + longest_afternoon) < open + longest_afternoon;
}

RestOfDay KnownHours::rest_of_day(Time from) const {
  // Allows for the 25-hour day at the end of daylight saving time.
  constexpr std::chrono::hours longest_day{26};
  RestOfDay rest;
  Time open = span_at(from).open ? from : next_open(from);
  if (open == Time::max()) return rest;
  const Span first = span_at(open);
  rest.midnight = first.midnight;
  for (const Time limit = open + longest_day; open < limit && rest.count < RestOfDay::capacity;) {
    const Time end = std::min(end_of_stretch(open, limit), limit);
    // A session includes the instant of its close, which lasts no time.
    const Time close = std::max<Time>(open, std::chrono::floor<std::chrono::microseconds>(end));
    rest.stretches.at(rest.count++) = {open, close};
    if (end == limit) break;
    open = next_open(end - Duration{1});
    if (is_break(first.trading_day, end, open)) continue;
    rest.close = close;
    break;
  }
  return rest;
}

}  // namespace durcast::detail
