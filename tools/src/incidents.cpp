#include "incidents.hpp"

#include <algorithm>

namespace durcast::cli {
namespace {

template <class Record>
void append_call(std::function<void(const Record&)>& first,
                 const std::function<void(const Record&)>& second) {
  if (!second) return;
  first = !first ? second : [first, second](const Record& record) {
    first(record);
    second(record);
  };
}

template <class Entry>
Entry& entry_of(std::deque<Entry>& entries, Symbol symbol) {
  if (symbol.index() >= entries.size()) entries.resize(symbol.index() + 1);
  return entries[symbol.index()];
}

}  // namespace

bool Incidents::has_outage_in(TimeSpan stretch) const {
  const auto overlaps = [stretch](TimeSpan span) {
    return span.from < stretch.until && span.until > stretch.from;
  };
  return std::ranges::any_of(silences, overlaps) || std::ranges::any_of(gaps, overlaps);
}

void IncidentLog::Spans::begin(Time time, Duration memory) {
  constexpr std::size_t most_spans = 64;
  if (open++ > 0) return;
  std::erase_if(spans, [&](TimeSpan span) { return time - span.until > memory; });
  spans.push_back({spans.empty() ? time : std::max(time, spans.back().until), Time::max()});
  if (spans.size() <= most_spans) return;
  // Too many spans: merge the two closest, which changes a chart least.
  const auto pause_before = [this](std::size_t i) { return spans[i].from - spans[i - 1].until; };
  std::size_t nearest = 1;
  for (std::size_t i = 2; i < spans.size(); ++i) {
    if (pause_before(i) < pause_before(nearest)) nearest = i;
  }
  spans[nearest - 1].until = spans[nearest].until;
  spans.erase(spans.begin() + static_cast<std::ptrdiff_t>(nearest));
}

void IncidentLog::Spans::end(Time time) {
  // An alarm from before a restart is cleared without having been raised here.
  if (open == 0) return;
  if (--open == 0) spans.back().until = std::max(time, spans.back().from);
}

void IncidentLog::add(const Alarm& alarm) {
  const auto kind = alarm.cause == AlarmCause::silence ? &OfSymbol::silences : &OfSymbol::changes;
  Spans& alarms = alarm.whole_feed ? feed_silences_ : entry_of(symbols_, alarm.series.symbol).*kind;
  // A silence is marked from its beginning, which is before its alarm.
  alarm.raised ? alarms.begin(alarm.time - alarm.waited, memory_) : alarms.end(alarm.time);
}

void IncidentLog::add_gap(const Event& gap) {
  Spans& gaps = entry_of(symbols_, gap.symbol).gaps;
  if (gap.cause != GapCause::closed && gaps.open == 0) gaps.begin(gap.time, memory_);
}

void IncidentLog::end_gap(Symbol symbol, Time time) {
  if (symbol.index() < symbols_.size()) symbols_[symbol.index()].gaps.end(time);
}

Incidents IncidentLog::of(Symbol symbol) const {
  Incidents found{.silences = feed_silences_.spans};
  if (symbol.index() >= symbols_.size()) return found;
  const auto& [changes, silences, gaps] = symbols_[symbol.index()];
  found.changes = changes.spans;
  found.silences.insert(found.silences.end(), silences.spans.begin(), silences.spans.end());
  found.gaps = gaps.spans;
  return found;
}

Callbacks in_turn(Callbacks first, const Callbacks& second) {
  append_call(first.on_forecast, second.on_forecast);
  append_call(first.on_diagnostics, second.on_diagnostics);
  append_call(first.on_gap, second.on_gap);
  append_call(first.on_alarm, second.on_alarm);
  append_call(first.on_waiting, second.on_waiting);
  append_call(first.on_horizon, second.on_horizon);
  append_call(first.on_horizon_diagnostics, second.on_horizon_diagnostics);
  return first;
}

}  // namespace durcast::cli
