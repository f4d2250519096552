#include "order/stamp_check.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

namespace durcast::detail {

using namespace std::chrono_literals;

namespace {

/// However thin a feed is, a longer step than this is suspect.
constexpr Duration longest_unsuspected_step = 1h;

}  // namespace

bool StampCheck::pass_if_sorted(std::span<const Event> events, std::size_t count) {
  if (arrival_ != Time{} || count == 0) return false;
  Time latest = highest_;
  bool one_symbol = true;
  for (const Event& event : events) {
    if (event.time < std::exchange(latest, event.time) || !event.is_tick()) return false;
    one_symbol = one_symbol && event.symbol == events.front().symbol;
  }
  // Only each kind's last stamp matters, so with a single symbol, search backwards from the end.
  std::size_t from = one_symbol ? count - 1 : 0;
  while (from > 0 && events[from].kind == events[count - 1].kind) --from;
  for (const Event& event : events.subspan(from, count - from)) slot_of(event).latest = event.time;
  previous_time_ = highest_ = events[count - 1].time;
  previous_symbol_ = events[count - 1].symbol;
  return true;
}

StampOrder StampCheck::judge_step(const Event& event, Slot& own, std::span<const Event> later) {
  // After a long step, as at a day's first row, the stamp may still be only seconds ahead.
  if (later_events_go_back(event, own.latest, later, Lead::seconds) ||
      (event.time > previous_time_ + jump &&
       later_events_go_back(event, own.latest, later, Lead::minutes)))
    return StampOrder::stray;
  return arrival_ == Time{} ? StampOrder::in_order : judge_by_next(event, own, later);
}

// A step is suspect if neither the time that has passed nor the feed's rate explains it.
StampOrder StampCheck::judge_by_next(const Event& event, Slot& own,
                                     std::span<const Event> later) const {
  const bool first = kept_count_ == 0;
  const Time expected =
      first ? arrival_ : std::max(leader_.stamp + (arrival_ - leader_.wall_clock), own.latest);
  if (event.time <= expected + longest_expected_step()) return StampOrder::in_order;
  // A second leap in a row by this symbol, with other events kept in between, means that its clock
  // differs from the others'.
  if (own.doubted != Time::min() && kept_count_ > own.doubted_after && event.time > own.doubted &&
      event.time < own.doubted + longest_unsuspected_step)
    return StampOrder::in_order;
  const auto half = [](Time time) { return time.time_since_epoch() / 2; };
  const Time halfway{half(expected) + half(event.time)};
  // On a real-time feed only a clock step can make time leap, so a leap needs two confirmations.
  int confirmations = in_real_time() ? 2 : 1;
  Time seen = event.time;
  for (const Event& next : later.first(std::min(later.size(), look_ahead))) {
    if (!next.is_tick() || next.time == std::exchange(seen, next.time)) continue;
    if (next.time < halfway && (first || next.time >= kept_.stamp - jump)) {
      own.doubted = event.time;
      own.doubted_after = kept_count_;
      return StampOrder::stray;
    }
    if (--confirmations == 0) return StampOrder::in_order;
  }
  const bool may_wait = (waits_in_replays_ || in_real_time()) && later.size() < look_ahead;
  return may_wait ? StampOrder::unsettled : StampOrder::in_order;
}

bool StampCheck::in_real_time() const {
  return kept_count_ > 0 && (std::chrono::abs(kept_.stamp - kept_.wall_clock) < jump ||
                             kept_.wall_clock - pacer_.wall_clock > 3 * least_suspect_step / 2);
}

Duration StampCheck::longest_expected_step() const {
  // Until this many steps are known, their mean is unreliable, so the margin is wide.
  constexpr int enough_steps = 16;
  constexpr Duration least_early_margin = 10min;
  // Margins as multiples of the mean step. A real-time feed needs less, since the wall clock
  // explains its pauses.
  constexpr int margin_in_replay = 100;
  constexpr int margin_in_real_time = 10;
  if (steps_ == 0) return longest_unsuspected_step;
  const Duration step{static_cast<std::int64_t>(1e9 * mean_step_)};
  if (steps_ >= enough_steps && in_real_time())
    return std::clamp(margin_in_real_time * step, least_suspect_step, jump);
  return std::clamp(margin_in_replay * step,
                    steps_ < enough_steps ? least_early_margin : least_suspect_step,
                    longest_unsuspected_step);
}

void StampCheck::learn_step(Time time) {
  // The mean covers about `memory` steps, and the leader expires after `lead_lasts`, since rates
  // change.
  constexpr int memory = 64;
  constexpr Duration lead_lasts = 10min;
  const Arrival now{time, arrival_};
  if (kept_count_++ == 0) kept_ = leader_ = pacer_ = now;
  if (time > kept_.stamp) {
    steps_ += steps_ < memory ? 1 : 0;
    mean_step_ += (to_seconds(std::min(time - kept_.stamp, jump)) - mean_step_) / steps_;
  }
  if (leader_.outrun_by(time, arrival_) >= 0s || arrival_ - leader_.wall_clock > lead_lasts)
    leader_ = now;
  if (std::chrono::abs(pacer_.outrun_by(time, arrival_)) > least_suspect_step) pacer_ = now;
  kept_ = now;
}

// Whether later events return to the time before this event, which would make its stamp stray.
bool StampCheck::later_events_go_back(const Event& event, Time latest, std::span<const Event> later,
                                      Lead lead) const {
  // The scan stops after `enough_in_step` events agree with the stamp. `enough_far_behind` events
  // that are over a day earlier can show the stamp to be stray.
  constexpr int enough_in_step = 8;
  constexpr int enough_far_behind = 4;
  // A few late reports after a short step are more common than a false stamp.
  constexpr int usual_late_reports = 3;
  const bool far = lead == Lead::minutes;
  const Duration tolerance = far ? jump : least_suspect_step / 2;
  int in_step = 0;
  int own_ahead = 0;
  int own_behind = 0;
  int far_behind = 0;
  auto ahead =
      later |
      std::views::filter([](const Event& next) { return next.kind != EventKind::covariate; }) |
      std::views::take(look_ahead);
  for (const Event& next : ahead) {
    const bool own = next.symbol == event.symbol && next.kind == event.kind;
    if (next.time >= event.time - tolerance) {
      own_ahead += static_cast<int>(own);
      if (++in_step == enough_in_step) break;
    } else {
      own_behind += own && next.time >= latest ? 1 : 0;
      far_behind += next.time < event.time - 24h && next.time >= previous_time_ - jump ? 1 : 0;
    }
  }
  if (own_behind > std::max(own_ahead, far ? 1 : usual_late_reports)) return true;
  // Among many symbols, this one may not recur soon, so other symbols' events count as evidence.
  // That does not hold in a file that is sorted by symbol.
  const auto third = std::ranges::next(ahead.begin(), 2, ahead.end());
  const auto fifth = std::ranges::next(third, 2, ahead.end());
  const bool interleaved = event.symbol != previous_symbol_ ||
                           (fifth != ahead.end() && (*third).symbol != (*fifth).symbol &&
                            (*third).symbol != event.symbol);
  return far && own_ahead == 0 && latest != Time::min() &&
         (interleaved ? far_behind >= enough_far_behind : own_behind > 0 && far_behind > 0);
}

}  // namespace durcast::detail
