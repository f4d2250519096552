#include "order/stamp_check.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

namespace durcast::detail {

using namespace std::chrono_literals;

bool StampCheck::is_stray(const Event& event, Time latest, std::span<const Event> later) {
  if (later_events_go_back(event, latest, later)) return true;
  const bool confirmed = !later.empty() && later.front().time >= event.time - jump;
  return wall_clock_ == WallClockUse::as_witness && !confirmed && is_in_the_future(event);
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

// Several in a row are believed, since a replay may be of any time.
bool StampCheck::is_in_the_future(const Event& event) {
  constexpr int most_in_a_row = 4;
  return previous_time_ != no_event && event.time > previous_time_ + 24h &&
         event.time > std::chrono::system_clock::now() + 24h && ++future_in_a_row_ <= most_in_a_row;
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
