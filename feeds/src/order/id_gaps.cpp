#include <feeds/slot.hpp>

#include "order/stages.hpp"

namespace durcast::detail {

void IdGapMarker::mark_gaps(std::vector<Event>& events) {
  for (auto event = events.begin(); event != events.end(); ++event) {
    if (event->kind != EventKind::trade) continue;
    if (slot(ids_, event->symbol.index()).see(event->trade_id, event->time) == 0) continue;
    event =
        events.insert(event, Event::gap(event->symbol, event->time, GapCause::lost_sequence)) + 1;
  }
}

}  // namespace durcast::detail
