#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <feeds/source.hpp>

// What a run shows of itself. These are copies, which any thread may keep.
namespace durcast::detail {

/// Of this process's trades, quotes and malformed messages. The first is the sum of the next three.
struct Totals {
  std::uint64_t received = 0;
  std::uint64_t processed = 0;
  std::uint64_t skipped = 0;
  std::uint64_t dropped = 0;
  /// Among the skipped.
  std::uint64_t malformed = 0;
  std::uint64_t repeated = 0;
  /// These count as received only once they leave the queue.
  std::uint64_t queued = 0;
  /// Known to have been sent, and never received.
  std::uint64_t lost = 0;
};

struct RunStatus {
  Totals totals;
  EventCounts counts;
  std::vector<LinkStatus> links;
  /// By the feed's stamps; Time{} before the first event.
  Time clock;
  bool overflowing = false;
  bool publisher_away = false;
  std::uint64_t reloads = 0;
  std::uint64_t refused_reloads = 0;
  std::uint64_t checkpoints = 0;
  /// Why the latest checkpoint was not written, if it was not.
  std::string checkpoint_fault;
  /// Selected, with models, and in order of appearance.
  std::vector<Symbol> symbols;
};

/// What has come for one symbol in this process.
struct SymbolTraffic {
  struct Gap {
    Time time;
    GapCause cause = GapCause::disconnect;
  };

  std::uint64_t events = 0;
  Time latest;
  /// How long after its stamp the latest event was processed. Live feeds only.
  std::optional<Duration> lag;
  std::uint64_t gaps = 0;
  /// The latest first.
  std::array<Gap, 5> recent_gaps;
};

struct SeriesView {
  SeriesDiagnostics diagnostics;
  /// Empty while no spell is open.
  std::optional<Waiting> wait;
  /// The latest to be raised or cleared, if `diagnostics.alarms` is not 0.
  Alarm latest_alarm;
};

struct SymbolView {
  Symbol symbol;
  SymbolTraffic traffic;
  /// The market is outside its session.
  bool closed = false;
  std::vector<SeriesView> series;
  /// Keeps alive the names and tables that the series refer to.
  std::shared_ptr<const void> owner;
};

}  // namespace durcast::detail
