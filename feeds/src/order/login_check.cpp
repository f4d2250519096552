#include "order/login_check.hpp"

#include <algorithm>
#include <utility>

#include <feeds/slot.hpp>

namespace durcast::detail {

using namespace std::chrono_literals;

// A replay's stamps outrun the wall clock all the time, so there only a night is evidence.
Duration LoginCheck::oldest(Time latest, Time wall_clock) const {
  const bool real_time = latest > wall_clock - 1min && latest < wall_clock + 1min;
  if (real_time || connection_ == Connection::later) return real_time ? 10s : 10min;
  return connection_ == Connection::first && greeting_ ? 4h : 24h * 365 * 100;
}

void LoginCheck::mark_all(Time time) {
  for (const Symbol symbol : greeted_)
    marked_.push_back(Event::gap(symbol, time, GapCause::disconnect));
  greeted_.clear();
}

std::span<const Event> LoginCheck::mark_stale(std::span<const Event> events, Time wall_clock) {
  marked_.clear();
  std::size_t copied = 0;
  const auto copy_up_to = [&](std::size_t end) {
    marked_.insert(marked_.end(), events.data() + std::exchange(copied, end), events.data() + end);
  };
  for (std::size_t i = 0; i < events.size(); ++i) {
    const Event& event = events[i];
    if (event.kind == EventKind::gap) continue;
    const std::size_t kind = event.kind == EventKind::trade ? 0 : 1;
    Time& first = slot(first_stamps_, event.symbol.index())[kind];
    Time& latest = latest_[kind];
    if (greeting_ && latest != Time{} &&
        event.time - oldest(event.time, wall_clock) > latest + (wall_clock - arrival_[kind])) {
      copy_up_to(i);
      mark_all(latest);
    }
    if (first == Time{} && event.time < latest - oldest(latest, wall_clock)) {
      copy_up_to(i + 1);
      marked_.push_back(Event::gap(event.symbol, event.time, GapCause::disconnect));
    } else if (first == Time{} && greeting_) {
      greeted_.push_back(event.symbol);
    }
    if (first == Time{}) first = event.time;
    greeting_ &= event.time <= first;
    latest = std::max(latest, event.time);
    arrival_[kind] = wall_clock;
  }
  if (marked_.empty()) return events;
  copy_up_to(events.size());
  return marked_;
}

}  // namespace durcast::detail
