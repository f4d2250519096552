#include "order/stamp_check.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

namespace durcast::detail {

using namespace std::chrono_literals;

StampOrder StampCheck::judge_step(const Event& event, Slot& own, std::span<const Event> later) {
  if (event.time > previous_time_ + jump && later_events_go_back(event, own.latest, later))
    return StampOrder::stray;
  return arrival_ == Time{} ? StampOrder::in_order : judge_by_next(event, own, later);
}

// A step is suspect if neither the time that has passed nor the feed's rate explains it.
StampOrder StampCheck::judge_by_next(const Event& event, Slot& own,
                                     std::span<const Event> later) const {
  const bool first = kept_time_ == no_event;
  const Time before = first ? arrival_ : std::max(kept_time_, own.latest);
  const Duration passed = first ? 0s : std::max(arrival_ - kept_arrival_, Duration{});
  if (event.time <= before + passed + longest_plain_step()) return StampOrder::in_order;
  // Twice in a row, it is this symbol's clock that differs.
  if (own.doubted != Time::min() && event.time > own.doubted && event.time < own.doubted + 1h)
    return StampOrder::in_order;
  const auto next = std::ranges::find_if(later, [&event](const Event& other) {
    return other.kind != EventKind::gap && other.time != event.time;
  });
  const bool may_wait = waits_ && (waits_in_replays_ || in_real_time());
  if (next == later.end())
    return may_wait && later.size() < look_ahead ? StampOrder::unsettled : StampOrder::in_order;
  const auto half = [](Time time) { return time.time_since_epoch() / 2; };
  const bool goes_back =
      next->time < Time{half(before) + half(event.time)} && (first || next->time >= before - jump);
  if (!goes_back) return StampOrder::in_order;
  own.doubted = event.time;
  return StampOrder::stray;
}

Duration StampCheck::longest_plain_step() const {
  constexpr int enough_steps = 16;
  constexpr double mean_steps = 100;
  if (steps_ == 0) return 1h;

  const Duration least = steps_ < enough_steps ? 10min : in_real_time() ? least_suspect_step : jump;
  const Duration by_rate{static_cast<std::int64_t>(1e9 * mean_steps * mean_step_)};
  return std::clamp<Duration>(by_rate, least, 1h);
}

void StampCheck::learn_step(Time time) {
  constexpr int memory = 64;
  if (kept_time_ != no_event && time > kept_time_) {
    steps_ += steps_ < memory ? 1 : 0;
    const double step = time < kept_time_ + jump ? to_seconds(time - kept_time_) : to_seconds(jump);
    mean_step_ += (step - mean_step_) / steps_;
  }
  kept_time_ = time;
  kept_arrival_ = arrival_;
}

// Whether the events after this one carry on from where the events before it were.
bool StampCheck::later_events_go_back(const Event& event, Time latest,
                                      std::span<const Event> later) const {
  int in_step = 0;
  int own_ahead = 0;
  int own_behind = 0;
  int far_behind = 0;
  for (const Event& next : later.first(std::min(later.size(), look_ahead))) {
    const bool own = next.symbol == event.symbol && next.kind == event.kind;
    if (next.time >= event.time - jump) {
      own_ahead += own ? 1 : 0;
      if (++in_step == 8) break;
    } else {
      own_behind += own && next.time >= latest ? 1 : 0;
      far_behind += next.time < event.time - 24h && next.time >= previous_time_ - jump ? 1 : 0;
    }
  }
  if (own_behind > std::max(own_ahead, 1)) return true;
  // Among many symbols, its own may not come again soon, so the others' events count. That does not
  // hold in a file that is sorted by symbol.
  const bool interleaved =
      event.symbol != previous_symbol_ ||
      (later.size() > 4 && later[2].symbol != later[4].symbol && later[2].symbol != event.symbol);
  return own_ahead == 0 && latest != Time::min() &&
         (interleaved ? far_behind >= 4 : own_behind > 0 && far_behind > 0);
}

void LeapNotes::see(std::span<const Event> batch, ReadControl& control) {
  constexpr std::chrono::days year{366};
  Time before = std::exchange(latest_, batch.back().time);
  if (before == Time::max()) before = batch.front().time;
  if (latest_ <= before + year) return;
  for (const Event& event : batch) {
    if (event.time > before + year)
      control.note(fmt::format("the stamps leap from {} to {}; --to leaves out the later ones",
                               to_string(before), to_string(event.time)));
    before = event.time;
  }
}

}  // namespace durcast::detail
