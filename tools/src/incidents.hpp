#pragma once

#include <deque>
#include <vector>

#include <durcast/engine/engine.hpp>

namespace durcast::cli {

/// A stretch of the feed's time. One that has not ended lasts until Time::max().
struct TimeSpan {
  Time from;
  Time until;
};

/// When one symbol was in alarm, and when its events may have been missed.
struct Incidents {
  /// Whether any of this stretch lies in a silence or a gap.
  [[nodiscard]] bool has_outage_in(TimeSpan stretch) const;

  /// The spans of change alarms, of silence alarms and of gaps.
  std::vector<TimeSpan> changes;
  std::vector<TimeSpan> silences;
  std::vector<TimeSpan> gaps;
};

/// Follows every symbol's incidents for the charts, in bounded memory.
class IncidentLog {
 public:
  /// An incident may be forgotten once it has been over for `memory`.
  explicit IncidentLog(Duration memory = Duration::max()) : memory_(memory) {}

  void add(const Alarm& alarm);
  void add_gap(const Event& gap);
  /// A spell of the symbol has begun at this time, so any gap is over.
  void end_gap(Symbol symbol, Time time);
  /// The symbol's incidents, including silences of the whole feed.
  [[nodiscard]] Incidents of(Symbol symbol) const;

 private:
  /// Incidents of one kind. Those that overlap share a span.
  struct Spans {
    void begin(Time time, Duration memory);
    void end(Time time);

    std::vector<TimeSpan> spans;
    std::size_t open = 0;
  };
  struct OfSymbol {
    Spans changes;
    Spans silences;
    Spans gaps;
  };

  Duration memory_;
  /// By symbol index.
  std::deque<OfSymbol> symbols_;
  Spans feed_silences_;
};

/// Combines two sets of callbacks. Each record goes to `first` and then to `second`.
Callbacks in_turn(Callbacks first, const Callbacks& second);

}  // namespace durcast::cli
