#include "service/symbol_stats.hpp"

#include "core/engine_state.hpp"

namespace durcast::detail {

void SymbolStats::see(std::span<const Event> events, std::optional<Time> now) {
  for (std::size_t i = 0; i < events.size();) {
    const Symbol symbol = events[i].symbol;
    SymbolTraffic& traffic = slot(traffic_, symbol.index());
    if (events[i].kind == EventKind::gap) [[unlikely]] {
      ++traffic.gaps;
      std::ranges::rotate(traffic.recent_gaps, traffic.recent_gaps.end() - 1);
      traffic.recent_gaps[0] = {events[i].time, events[i].cause};
      ++i;
      continue;
    }
    const std::size_t first = i;
    while (i < events.size() && events[i].symbol == symbol && events[i].kind != EventKind::gap) ++i;
    traffic.events += i - first;
    traffic.latest = events[i - 1].time;
    if (now) traffic.lag = *now - traffic.latest;
  }
}

SymbolView SymbolStats::view(const std::shared_ptr<Engine>& engine, Symbol symbol,
                             const FeedClock& clock) const {
  SymbolView view{.symbol = symbol, .owner = engine};
  if (symbol.index() < traffic_.size()) view.traffic = traffic_[symbol.index()];
  if (!engine) return view;
  const auto& router = EngineState::of(*engine).router;
  auto* const instrument = router.find(symbol);
  if (instrument == nullptr) return view;
  const auto now = WallClock::now();
  for (StreamState& lane : instrument->lanes) {
    const Cutter& cutter = lane.cutter;
    const Time time = std::max(
        cutter.start().time,
        clock.time(cutter.follows(EventKind::trade) ? EventKind::trade : EventKind::quote, now));
    const Period period = router.calendar().period_at(time);
    view.closed = period.closed.has_value();
    for (std::size_t model = 0; model < lane.forecaster.plan().model_names.size(); ++model) {
      SeriesView& series = view.series.emplace_back(lane.forecaster.diagnostics(model));
      series.latest_alarm = lane.forecaster.latest_alarm(model);
      if (view.closed || period.session != cutter.session()) continue;
      series.wait =
          lane.forecaster.wait(model, time, time - cutter.start().time, cutter.starting_price());
    }
  }
  return view;
}

}  // namespace durcast::detail
