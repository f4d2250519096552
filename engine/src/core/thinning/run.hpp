#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include <engine/core/known_hours.hpp>

#include "core/thinning/print_filter.hpp"
#include "core/volatility/return_sampler.hpp"

namespace durcast::detail {

/// Some of one symbol's ticks: admitted, in one period, and with nothing due among them. Each pass
/// of thinning goes over a whole run. A live tick is a run of one.
struct Run {
  static constexpr std::size_t capacity = 128;
  template <class T>
  using Column = std::array<T, capacity>;

  /// The event's address must stay valid until the run has been cut. The caller updates `count`.
  void put(std::size_t place, const Event& event, std::uint32_t slot = 0) {
    events[place] = &event;
    times[place] = event.time;
    kinds[place] = event.kind;
    slots[place] = slot;
  }
  /// Lists the indices of trades and of quotes. Both lists are written, to avoid an unpredictable
  /// branch.
  void sort_by_kind() {
    std::size_t trades = 0;
    for (std::size_t place = 0, end = count; place < end; ++place) {
      by_kind[0][trades] = by_kind[1][place - trades] = static_cast<std::uint32_t>(place);
      trades += kinds[place] == EventKind::trade ? 1 : 0;
    }
    trade_count = trades;
  }
  [[nodiscard]] std::span<const std::uint32_t> places_of(EventKind kind) const {
    return kind == EventKind::trade ? std::span(by_kind[0]).first(trade_count)
                                    : std::span(by_kind[1]).first(count - trade_count);
  }

  Period period;
  /// Needed only for a symbol with a SymbolClock.
  const KnownHours* hours = nullptr;
  std::size_t count = 0;
  Column<const Event*> events;
  Column<Time> times;
  Column<EventKind> kinds;
  /// Each event's first slot among the batch's records.
  Column<std::uint32_t> slots;

  // The passes fill in the rest, each only for a symbol that needs it.
  std::array<Column<std::uint32_t>, 2> by_kind;
  std::size_t trade_count = 0;
  Column<Side> sides;
  Column<PrintFilter::Verdict> verdicts;
  /// From this index on, the symbol has had a stamp with a fraction of a second.
  std::size_t first_fraction = 0;
  /// A spell starts at this event, and so needs the covariates or a ClockReading.
  Column<bool> wanted;
  Column<Covariates> covariates;
  Column<ClockReading> readings;
};

/// The points at which one stream's spells start, in columns. Unless a point is `opened`, the spell
/// before it ends there.
struct Cuts {
  /// Up to this many cuts may be held back until more come, so as to fill the models' vector lanes.
  static constexpr std::size_t most_waiting = 32;
  template <class T>
  using Column = std::array<T, most_waiting + Run::capacity>;

  /// The number of spells that end.
  [[nodiscard]] std::size_t spells() const {
    return std::count(opened.begin(), opened.begin() + count, false);
  }

  std::size_t count = 0;
  /// The first cut of the latest run.
  std::size_t fresh = 0;

  /// The index of the cut's event in its run.
  Column<std::uint32_t> places;
  Column<std::uint32_t> slots;
  Column<bool> opened;
  Column<bool> fractional_stamps;
  /// The stream's events in the spell that ends.
  Column<std::int64_t> events;
  Column<Duration> durations;
  Column<double> seconds;
  Column<SpellStart> starts;
  /// Price streams: the price, the move that led to it, and the SymbolClock's reading if there is
  /// one.
  Column<double> prices;
  Column<double> moves;
  Column<ClockReading> readings;
};

/// Scratch space for thinning, which a thread reuses for one symbol after another.
struct ThinningRoom {
  void make_room(std::size_t streams) { cuts.resize(std::max(cuts.size(), streams)); }

  Run run;
  /// By stream.
  std::vector<Cuts> cuts;
};

}  // namespace durcast::detail
