#include "service/symbol_stats.hpp"

#include <feeds/slot.hpp>

namespace durcast::detail {

void SymbolStats::count_gap(const Event& gap) {
  SymbolTraffic& traffic = slot(traffic_, gap.symbol.index());
  ++traffic.gaps;
  std::ranges::rotate(traffic.recent_gaps, traffic.recent_gaps.end() - 1);
  traffic.recent_gaps[0] = {gap.time, gap.cause};
}

void SymbolStats::count_alarm(const Alarm& alarm) {
  if (alarm.cause == AlarmCause::silence && alarm.raised && !alarm.whole_feed)
    ++slot(traffic_, alarm.series.symbol.index()).silence_alarms;
}

void SymbolStats::see(std::span<const Event> events, std::optional<Time> now) {
  for (const Event& event : events) {
    if (!event.is_tick()) continue;
    SymbolTraffic& traffic = slot(traffic_, event.symbol.index());
    ++traffic.events;
    traffic.latest = event.time;
    if (now) traffic.lag = *now - traffic.latest;
  }
}

}  // namespace durcast::detail
