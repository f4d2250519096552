#include <feeds/slot.hpp>

#include "order/stages.hpp"

namespace durcast::detail {

void IdWatch::mark_gaps(std::vector<Event>& events) {
  for (auto event = events.begin(); event != events.end(); ++event) {
    if (event->kind != EventKind::trade) continue;
    std::uint64_t& last = slot(last_, event->symbol.index());
    const std::uint64_t before = std::exchange(last, std::max(last, event->trade_id));
    if (before == 0 || last - before <= 1) continue;
    event =
        events.insert(event, Event::gap(event->symbol, event->time, GapCause::lost_sequence)) + 1;
  }
}

}  // namespace durcast::detail
