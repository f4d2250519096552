#include <feeds/slot.hpp>

#include "order/stages.hpp"

namespace durcast::detail {

void IdGapMarker::mark_gaps(std::vector<Event>& events) {
  for (auto event = events.begin(); event != events.end(); ++event) {
    if (event->kind != EventKind::trade) continue;
    TradeIds& ids = slot(ids_, event->symbol.index());
    const std::uint64_t missing = ids.missing_before(event->trade_id);
    ids.see(event->trade_id);
    if (missing == 0) continue;
    event =
        events.insert(event, Event::gap(event->symbol, event->time, GapCause::lost_sequence)) + 1;
  }
}

}  // namespace durcast::detail
