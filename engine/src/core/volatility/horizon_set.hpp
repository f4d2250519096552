#pragma once

#include <span>
#include <vector>

#include "core/saved/keyed_parts.hpp"
#include "core/volatility/day_tracker.hpp"
#include "core/volatility/horizon_tracker.hpp"

namespace durcast::detail {

/// The moment at which horizons are forecast.
struct HorizonMoment {
  Time time;
  const KnownHours& hours;
  /// The symbol is trading although `hours` says that the market is closed, so all time counts as
  /// open.
  bool after_hours = false;
  /// What `hours` says of the rest of the day, if the caller has asked already.
  const RestOfDay* rest = nullptr;
};

/// One symbol's horizons of fixed length, and the model of its day. Their forecasts are made to
/// agree with each other.
class HorizonSet {
 public:
  explicit HorizonSet(const EngineOptions& options);

  /// In the order of the options, which is that of the rows.
  [[nodiscard]] std::span<const Duration> lengths() const { return lengths_; }
  [[nodiscard]] bool has_fixed() const { return !fixed_.empty(); }
  [[nodiscard]] bool follows_day() const { return day_.has_value(); }
  [[nodiscard]] std::span<HorizonTracker> fixed() { return fixed_; }
  [[nodiscard]] std::optional<DayTracker>& day() { return day_; }
  /// Empty for `until_close`, which has no such check.
  [[nodiscard]] ClockCheck clock_check(Duration length) const;
  [[nodiscard]] ClockCheck shortest_clock_check() const;

  /// Call after the trackers have been started at `time`, when the market is open.
  void set_hours(Time time, const KnownHours& hours);
  void interrupt();
  /// Closes the intervals that end before this time, and returns when the next one ends.
  Time advance_to(Time time, const RunningTotals& now);

  /// Completes a row for each length. The rows come from SymbolClock::begin_rows.
  void forecast(const HorizonMoment& moment, double price, std::span<HorizonForecast> rows);
  /// Null while there is too little to go on.
  [[nodiscard]] std::shared_ptr<const VolumePath> volume_path(const HorizonMoment& moment) const;

  /// Saves or loads each horizon's state, keyed by length. Horizons that the saved state lacks
  /// start afresh, and saved ones that this run lacks are kept. The arguments give the symbol's
  /// current state.
  void transfer(StateArchive& archive, Time latest_event, Time midnight, const RunningTotals& now);

 private:
  std::vector<Duration> lengths_;
  /// From the shortest to the longest.
  std::vector<HorizonTracker> fixed_;
  std::optional<DayTracker> day_;
  /// The saved state of horizons that this run lacks.
  KeyedParts<Duration>::List unused_;
};

}  // namespace durcast::detail
