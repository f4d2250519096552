#include "order/login_check.hpp"

#include <algorithm>
#include <utility>

#include <feeds/slot.hpp>

namespace durcast::detail {

using namespace std::chrono_literals;

namespace {

bool is_now(Time time, Time wall_clock) { return std::chrono::abs(time - wall_clock) < 1min; }

}  // namespace

// A replay's stamps outrun the wall clock all the time, so there only a night is evidence.
Duration LoginCheck::oldest(const Kind& kind, Time latest, Time wall_clock) const {
  if (is_now(latest, wall_clock)) return 10s;
  if (connection_ == Connection::later) return 10min;
  return connection_ == Connection::first && kind.greeting ? 4h : 24h * 365 * 100;
}

bool LoginCheck::outdates(const Event& event, const Kind& kind, bool own_kind,
                          Time wall_clock) const {
  return kind.greeting && !kind.greeted.empty() && (own_kind || is_now(event.time, wall_clock)) &&
         event.time - oldest(kind, event.time, wall_clock) >
             kind.latest + (wall_clock - kind.arrival);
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
    Kind& own = kinds_[event.kind == EventKind::trade ? 0 : 1];
    for (Kind& kind : kinds_) {
      if (!outdates(event, kind, &kind == &own, wall_clock)) continue;
      copy_up_to(i);
      for (const Symbol symbol : std::exchange(kind.greeted, {}))
        marked_.push_back(Event::gap(symbol, kind.latest, GapCause::disconnect));
    }
    Time& first = slot(own.first_stamps, event.symbol.index());
    if (first == Time{} && event.time < own.latest - oldest(own, own.latest, wall_clock)) {
      copy_up_to(i + 1);
      marked_.push_back(Event::gap(event.symbol, event.time, GapCause::disconnect));
    } else if (first == Time{} && own.greeting) {
      own.greeted.push_back(event.symbol);
    }
    if (first == Time{}) first = event.time;
    own.greeting &= event.time <= first;
    own.latest = std::max(own.latest, event.time);
    own.arrival = wall_clock;
  }
  if (marked_.empty()) return events;
  copy_up_to(events.size());
  return marked_;
}

}  // namespace durcast::detail
