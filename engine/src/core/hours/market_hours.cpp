#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include <engine/core/market_hours.hpp>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;
using Slots = RecurringClosures::Slots;

constexpr std::int64_t slots_per_day = std::chrono::days{1} / Slots{1};
/// No search goes further ahead than this, which passes the longest holidays.
constexpr Duration longest_search = std::chrono::weeks{4};

/// How far the market's clock is ahead of UTC. Without a session, the trading day is the date.
Duration lead_in(const Period& period) {
  return Time{std::chrono::days{period.trading_day}} - period.midnight;
}

std::int64_t slot_of(Time time, Duration lead) {
  return std::chrono::floor<Slots>(time.time_since_epoch() + lead).count();
}
Time start_of(std::int64_t slot, Duration lead) { return Time{Slots{slot}} - lead; }

std::string clock_text(std::int64_t slot) {
  const auto minutes = Slots{slot % slots_per_day} / 1min;
  return fmt::format("{:02}:{:02}", minutes / 60, minutes % 60);
}

std::string weekday_text(std::int64_t slot) {
  // 1970 began on a Thursday.
  static constexpr std::array names = {"Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"};
  return fmt::format("{} {}", names.at(slot / slots_per_day % 7), clock_text(slot));
}

}  // namespace

MarketHours::MarketHours(const Market& market, const Selection& selection)
    : calendar_(market, selection),
      // A session that opens in the evening does not open on Friday.
      weekdays_(calendar_.day_start() < 16h ? 0b11111 : 0b1111) {}

void MarketHours::see_weekday(const Period& period) { add_weekdays(1U << period.weekday); }

void MarketHours::add_weekdays(std::uint32_t weekdays) {
  if ((weekdays & ~weekdays_) == 0) return;
  weekdays_ |= weekdays;
  span_ = {};
}

void MarketHours::start_at(Time time) {
  if (latest_ == Time::min() || time + LongSilence::shortest > latest_) return;
  latest_ = next_mark_ = latest_closure_found_ = Time::min();
  silence_ = {};
  regular_.rewind();
}

bool MarketHours::see_in_new_slot(Time time, const Period& period) {
  bool closure = false;
  if (latest_ != Time::min() && time - latest_ < LongSilence::shortest) {
    silence_.see(time - latest_);
  } else if (latest_ != Time::min()) {
    closure = end_silence(time, period);
  }
  latest_ = time;
  lead_ = lead_in(period);
  regular_.see(time, lead_);
  const std::int64_t slot = slot_of(time, lead_);
  daily_.mark_active(slot);
  weekly_.mark_active(slot);
  see_weekday(period);
  // A market that no longer closes has no silence at which to find that out.
  if (std::exchange(updated_day_, period.trading_day) != period.trading_day) update_closures();
  // Closing prints come just after the close, and must not mark the slot that begins there.
  next_mark_ = start_of(slot + 1, lead_) + 1min;
  return closure;
}

bool MarketHours::end_silence(Time time, const Period& period) {
  // The latest event may be a closing print, whose slot was not marked.
  const std::int64_t first = slot_of(next_mark_, lead_);
  const std::int64_t end = slot_of(time, lead_in(period));
  const Duration silence = time - latest_;
  const bool long_for_rate = silence >= silence_.limit();
  for (RecurringClosures* cycle : {&daily_, &weekly_}) {
    cycle->mark_silent(first, end, long_for_rate);
    cycle->mark_active(end);
  }
  update_closures();
  if (long_for_rate) {
    silence_.see_long();
  } else if (!daily_.holds_closure(first, end) && !weekly_.holds_closure(first, end)) {
    silence_.see(silence);
    return false;
  } else if (4 * silence_.typical() > to_seconds(silence)) {
    silence_ = {};  // Earlier closures were learnt as waits, before they had recurred.
  }
  ++closures_;
  regular_.update();
  latest_closure_ = {.open = time, .close = latest_};
  latest_closure_found_ = latest_ + LongSilence::shortest;
  return true;
}

void MarketHours::update_closures() {
  const Duration ordinary = silence_.by_rate();
  daily_.update(ordinary);
  weekly_.update(ordinary);
  span_ = {};
}

Period MarketHours::period_at(Time time) const {
  Period period = calendar_.period_at(time);
  period.session = session_at(time, period);
  return period;
}

const MarketHours::Span& MarketHours::span_at(Time time) const {
  if (time >= span_.begin && time < span_.end) return span_;
  const Period period = calendar_.period_at(time);
  span_ = {.begin = time,
           .end = period.end,
           .open = period.in_hours,
           .selected = period.closed != SkipReason::not_selected,
           .found = period.hours_unknown && has_found_hours(),
           .session = period.scheduled_session};
  // A calendar knows its own weekends. Other daily hours pass them over until one has had events.
  const bool daily = period.hours_unknown ? daily_.any_closed() : calendar_.has_session();
  const bool in_calendar = calendar_.has_days() && !period.beyond_calendar;
  if (daily && !in_calendar && (weekdays_ >> period.weekday & 1U) == 0) {
    span_.open = false;
  } else if (span_.found) {
    const Duration lead = lead_in(period);
    const auto is_open = [this](std::int64_t slot) {
      return !daily_.closed(slot) && !weekly_.closed(slot);
    };
    std::int64_t slot = slot_of(time, lead);
    span_.open = is_open(slot);
    while (start_of(slot, lead) < period.end && is_open(slot) == span_.open) ++slot;
    span_.end = std::min(period.end, start_of(slot, lead));
  }
  return span_;
}

bool MarketHours::is_open(Time time) const {
  const Span& span = span_at(time);
  return span.open && span.selected;
}

bool MarketHours::is_open_throughout(Time from, Time to) const {
  const std::int64_t session = span_at(from).session;
  for (Time time = from; time <= std::min(to, from + longest_search); time = span_.end) {
    if (!is_open(time) || span_.session != session) return false;
  }
  return true;
}

Time MarketHours::next_open(Time after) const {
  if (!calendar_.has_session() && !calendar_.has_days() && !has_found_hours()) return Time::max();
  for (Span before = span_at(after); before.end < after + longest_search; before = span_) {
    if (is_open(before.end) && (!before.open || span_.session != before.session)) return before.end;
  }
  return Time::max();
}

MarketHours::OpenTime MarketHours::open_time(Time from, Time to) const {
  OpenTime open{{}, from};
  for (Time time = from; time < to; time = span_.end) {
    if (!span_at(time).open) continue;
    // A session includes the instant of its close, which lasts no time.
    open.until = std::min<Time>(to, std::chrono::floor<std::chrono::microseconds>(span_.end));
    open.length += std::max(open.until - time, Duration{});
  }
  return open;
}

FoundHours MarketHours::found() const {
  FoundHours hours{.close = latest_closure_.close, .open = latest_closure_.open};
  std::vector<RecurringClosures::Stretch> closed = daily_.closed_stretches();
  const auto length = [](const RecurringClosures::Stretch& one) { return one.end - one.first; };
  // The day starts after the longest closure.
  std::ranges::rotate(closed, std::ranges::max_element(closed, {}, length));
  for (std::size_t i = 0; i < closed.size(); ++i) {
    hours.daily += fmt::format("{}{}-{}", i == 0 ? "" : ",", clock_text(closed[i].end),
                               clock_text(closed[(i + 1) % closed.size()].first));
  }
  for (const RecurringClosures::Stretch& one : weekly_.closed_stretches()) {
    hours.weekly += fmt::format("{}{} to {}", hours.weekly.empty() ? "" : ", ",
                                weekday_text(one.first), weekday_text(one.end));
  }
  if (const auto& regular = regular_hours()) {
    const auto slot_at = [](double second) { return std::llround(second / to_seconds(Slots{1})); };
    hours.regular = clock_text(slot_at(regular->open)) + '-' +
                    clock_text(slot_at(regular->open + regular->length));
  }
  return hours;
}

void MarketHours::transfer(StateArchive& archive) {
  archive(latest_, next_mark_, silence_, closures_, latest_closure_found_, latest_closure_.open,
          latest_closure_.close, updated_day_, weekdays_);
  // Given hours leave the tables empty.
  bool has_tables = latest_ != Time::min() || has_found_hours();
  archive(has_tables);
  if (has_tables) archive(daily_, weekly_, regular_, lead_);
  const auto is_time = [](Time time) { return time == Time::min() || is_plausible(time); };
  archive.require(std::chrono::abs(lead_) < 24h && closures_ >= 0 && closures_ < INT32_MAX &&
                  is_time(latest_) &&
                  (latest_ == Time::min() ? next_mark_ == latest_ : is_plausible(next_mark_)) &&
                  is_plausible(latest_closure_.open) && is_plausible(latest_closure_.close));
  span_ = {};
}

}  // namespace durcast::detail
