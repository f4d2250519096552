// How soon a silence alarm comes on real trades, against a fixed timeout with as many false alarms.

#include <algorithm>

#include <durcast/engine/engine.hpp>
#include <engine/core/calendar.hpp>
#include <models/random.hpp>

#include "real_data.hpp"
#include "support.hpp"

namespace {

using namespace durcast;

std::vector<Event> trades_in_session(Feed& feed, const detail::Calendar& calendar) {
  std::vector<Event> trades;
  for (std::vector<Event> events; feed.read(events);) {
    std::ranges::copy_if(events, back_inserter(trades), [&](const Event& event) {
      return event.kind == EventKind::trade && !calendar.period_at(event.time).closed;
    });
  }
  return trades;
}

/// 0 after the last trade of a session.
std::vector<double> waits_after(std::span<const Event> trades, const detail::Calendar& calendar) {
  std::vector<double> waits(trades.size());
  for (std::size_t i = 0; i + 1 < trades.size(); ++i) {
    if (calendar.period_at(trades[i].time).session ==
        calendar.period_at(trades[i + 1].time).session)
      waits[i] = to_seconds(trades[i + 1].time - trades[i].time);
  }
  return waits;
}

/// The seconds from the last event until an engine in this state raises its alarm.
double seconds_to_alarm(const ModelSet& models, const EngineSnapshot& state, Time last) {
  Time raised = Time::max();
  Engine cut(models,
             {.on_alarm = [&](const Alarm& alarm) { raised = std::min(raised, alarm.time); }});
  cut.restore(state);
  cut.advance_to(last + std::chrono::days{30});
  return raised == Time::max() ? INFINITY : to_seconds(raised - last);
}

// The feed is cut at 1,000 moments, drawn evenly from the time in session, less any wait of over
// half an hour, such as a weekend. Every silence alarm on the whole series counts as false. The
// timeout is chosen with hindsight: it is the shortest that no more of the waits pass.
void silence(benchmark::State& state, bench::Source source) {
  constexpr std::size_t cuts = 1000;
  constexpr double longest_open_wait = 1800;
  const std::string path = bench::real_path(state, source.file);
  while (state.KeepRunning()) {
    Feed feed({path});
    const ModelSet models = ModelSet::cold({feed.zone(), source.session});
    const detail::Calendar calendar(models.market);
    const std::vector<Event> trades = trades_in_session(feed, calendar);
    std::vector<double> waits = waits_after(trades, calendar);
    double open_seconds = 0;
    for (const double wait : waits) open_seconds += wait <= longest_open_wait ? wait : 0;
    std::vector<double> moments(cuts);
    for (std::size_t i = 0; i < cuts; ++i) moments[i] = open_seconds * detail::uniform_draw(1, i);
    std::ranges::sort(moments);

    std::size_t false_alarms = 0;
    std::size_t change_alarms = 0;
    Engine engine(models, {.on_alarm = [&](const Alarm& alarm) {
                    if (alarm.raised)
                      ++(alarm.cause == AlarmCause::silence ? false_alarms : change_alarms);
                  }});
    std::vector<double> delays;
    double passed = 0;
    for (std::size_t i = 0; i < trades.size(); ++i) {
      engine.push(trades[i]);
      if (waits[i] <= longest_open_wait) passed += waits[i];
      while (delays.size() < cuts && moments[delays.size()] < passed)
        delays.push_back(seconds_to_alarm(models, engine.snapshot(), trades[i].time));
    }
    std::ranges::sort(waits, std::greater{});
    const auto spells = static_cast<double>(engine.counts().spells);
    state.counters["spells"] = spells;
    state.counters["false_alarms"] = static_cast<double>(false_alarms);
    state.counters["median_s"] = bench::median(delays);
    state.counters["timeout_s"] = waits.at(false_alarms);
    state.counters["change_alarms_per_100k"] = 1e5 * static_cast<double>(change_alarms) / spells;
  }
}
BENCHMARK_CAPTURE(silence, ibm_2013, bench::ibm_2013)->Iterations(1);
BENCHMARK_CAPTURE(silence, bac, bench::bac)->Iterations(1);
BENCHMARK_CAPTURE(silence, spy, bench::spy)->Iterations(1);
BENCHMARK_CAPTURE(silence, alcoa, bench::alcoa)->Iterations(1);
BENCHMARK_CAPTURE(silence, gazprom, bench::gazprom)->Iterations(1);
BENCHMARK_CAPTURE(silence, gold, bench::gold)->Iterations(1);
BENCHMARK_CAPTURE(silence, bitflyer, bench::bitflyer)->Iterations(1);

}  // namespace
