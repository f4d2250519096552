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

MarketHours::MarketHours(const Market& market, const Selection& selection) {
  calendar_ = std::make_shared<Calendar>(market, selection);
  // A session that opens in the evening does not open on Friday.
  add_weekdays(calendar_->day_start() < 16h ? 0b11111 : 0b1111);
}

void MarketHours::note_change() {
  regular_hours_ = regular_.hours();
  span_ = {};
  ++version_;
}

void MarketHours::note_open_weekday(const Period& period) { add_weekdays(1U << period.weekday); }

void MarketHours::add_weekdays(std::uint32_t weekdays) {
  if ((weekdays & ~weekdays_) == 0) return;
  weekdays_ |= weekdays;
  note_change();
}

void MarketHours::start_at(Time time) {
  if (latest_ == Time::min() || time + LongSilence::shortest > latest_) return;
  latest_ = next_mark_ = latest_closure_found_ = Time::min();
  silence_ = {};
  regular_.rewind();
  note_change();
}

bool MarketHours::observe_in_new_slot(Time time, const Period& period) {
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
  note_open_weekday(period);
  // Updates daily, because a market that stops closing has no long silence to trigger an update.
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
    silence_.note_long_silence();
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
  note_change();
  return true;
}

void MarketHours::update_closures() {
  const Duration ordinary = silence_.by_rate();
  const bool daily_changed = daily_.update(ordinary);
  if (weekly_.update(ordinary) || daily_changed) rebuild_closed_slots();
}

void MarketHours::rebuild_closed_slots() {
  closes_daily_ = daily_.any_closed();
  has_found_hours_ = closes_daily_ || weekly_.any_closed();
  closed_slots_.reset();
  daily_.add_closed_slots(closed_slots_);
  weekly_.add_closed_slots(closed_slots_);
  note_change();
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
  // The tables are empty if the hours were given.
  bool has_tables = latest_ != Time::min() || has_found_hours_;
  archive(has_tables);
  if (has_tables) archive(daily_, weekly_, regular_, lead_);
  const auto is_time = [](Time time) { return time == Time::min() || is_plausible(time); };
  archive.require(std::chrono::abs(lead_) < 24h && closures_ >= 0 && closures_ < INT32_MAX &&
                  is_time(latest_) &&
                  (latest_ == Time::min() ? next_mark_ == latest_ : is_plausible(next_mark_)) &&
                  is_plausible(latest_closure_.open) && is_plausible(latest_closure_.close));
  if (archive.loading()) rebuild_closed_slots();
}

}  // namespace durcast::detail
