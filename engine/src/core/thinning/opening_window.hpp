#pragma once

#include "core/thinning/symbol_thinner.hpp"

namespace durcast::detail {

/// The hours of a market's opening window; null if it has none. Throws std::invalid_argument.
std::unique_ptr<Calendar> opening_window_of(const Market& market);

/// Thins one symbol's events in a window before the open, for each stream's mean duration in it
/// (Feng, Jiang and Song 2004, §3).
class OpeningWindow {
 public:
  /// `hours` must outlive the window.
  OpeningWindow(const Calendar& hours, const std::vector<Cutter>& streams, bool keep_bad_prints);

  /// Takes each of the symbol's events. Empties `room.cuts`.
  void push(const Event& event, ThinningRoom& room);
  /// The stream's mean duration in seconds; 0 unless a window in the twelve hours before `time` had
  /// a spell.
  [[nodiscard]] double mean(std::size_t stream, Time time) const;

  /// Streams that the saved state lacks start afresh.
  void transfer(StateArchive& archive);

 private:
  /// Totals over a stream's latest window that had a spell.
  struct Sums {
    std::int32_t day = 0;
    double seconds = 0;
    double spells = 0;
    Time latest;
  };

  const Calendar* hours_;
  Period period_;
  Gate gate_;
  SymbolThinner thinner_;
  std::vector<Sums> sums_;
};

}  // namespace durcast::detail
