#include "order/login_check.hpp"

#include <algorithm>
#include <utility>

#include <feeds/slot.hpp>

namespace durcast::detail {

using namespace std::chrono_literals;

namespace {

/// Stamps that are this close to the wall clock are those of a feed in real time.
constexpr Duration near_wall_clock = 1min;
// How far behind the others a tick must be, to be stale. A replay's stamps outrun the wall clock
// all the time, so there only a night is evidence, or less after a reconnection.
constexpr Duration stale_in_real_time = 10s;
constexpr Duration stale_after_reconnecting = 10min;
constexpr Duration stale_in_a_replay = 4h;
constexpr Duration never_stale = 24h * 365 * 100;

bool is_now(Time time, Time wall_clock) {
  return std::chrono::abs(time - wall_clock) < near_wall_clock;
}

}  // namespace

Duration LoginCheck::oldest(const Kind& kind, Time latest, Time wall_clock) const {
  if (is_now(latest, wall_clock)) return stale_in_real_time;
  if (connection_ == Connection::later) return stale_after_reconnecting;
  return connection_ == Connection::first && kind.greeting ? stale_in_a_replay : never_stale;
}

bool LoginCheck::outdates(const Event& event, const Kind& kind, bool own_kind,
                          Time wall_clock) const {
  return kind.greeting && !kind.greeted.empty() && (own_kind || is_now(event.time, wall_clock)) &&
         event.time - oldest(kind, event.time, wall_clock) >
             kind.latest + (wall_clock - kind.arrival);
}

void LoginCheck::mark_stale(std::vector<Event>& events, Time wall_clock) {
  for (auto at = events.begin(); at != events.end(); ++at) {
    const Event event = *at;
    if (!event.is_tick()) continue;
    Kind& own = kinds_[event.kind == EventKind::trade ? 0 : 1];
    for (Kind& kind : kinds_) {
      if (!outdates(event, kind, &kind == &own, wall_clock)) continue;
      for (const Symbol symbol : std::exchange(kind.greeted, {}))
        at = events.insert(at, Event::gap(symbol, kind.latest, GapCause::disconnect)) + 1;
    }
    Time& first = slot(own.first_stamps, event.symbol.index());
    if (first == Time{} && event.time < own.latest - oldest(own, own.latest, wall_clock)) {
      at = events.insert(at + 1, Event::gap(event.symbol, event.time, GapCause::disconnect));
    } else if (first == Time{} && own.greeting) {
      own.greeted.push_back(event.symbol);
    }
    if (first == Time{}) first = event.time;
    own.greeting &= event.time <= first;
    own.latest = std::max(own.latest, event.time);
    own.arrival = wall_clock;
  }
}

}  // namespace durcast::detail
