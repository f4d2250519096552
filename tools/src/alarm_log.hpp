#pragma once

#include <array>
#include <string>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <feeds/wording.hpp>

namespace durcast::cli {

/// The alarms that a run has raised, for its summary and its report.
struct AlarmLog {
  static constexpr std::size_t most_kept = 100;

  struct Entry {
    Time time;
    /// What was silent or, for a change alarm, the series and how it changed.
    std::string text;
  };
  struct OfOneKind {
    std::uint64_t count = 0;
    /// The first `most_kept` alarms.
    std::vector<Entry> first;
  };

  void add(const Alarm& alarm) {
    if (!alarm.raised) return;
    OfOneKind& kind = alarm.cause == AlarmCause::silence ? silences : changes;
    if (++kind.count <= most_kept) kind.first.push_back({alarm.time, text_of(alarm)});
  }

  OfOneKind silences;
  OfOneKind changes;

 private:
  static std::string text_of(const Alarm& alarm) {
    const Series& series = alarm.series;
    if (alarm.whole_feed) return "the whole feed";
    if (alarm.cause == AlarmCause::silence)
      return detail::symbol_list({std::string(series.symbol.name())});
    return detail::stream_title(series.symbol.name(), series.stream) + ", " +
           std::string(series.model) + ": " + alarm.message();
  }
};

}  // namespace durcast::cli
