#pragma once

#include <memory>
#include <string>
#include <vector>

#include <durcast/engine/engine.hpp>

#include "report/layout.hpp"

namespace durcast::cli {

/// One series' results over a run. The names in `series` are valid as long as the engine lives.
struct SeriesFinding {
  Series series;
  std::uint64_t spells = 0;
  std::uint64_t alarms = 0;
  Duration resolution{};
  ClockCheck on_clock;
  /// Null if it has too few scored spells for a verdict.
  std::shared_ptr<const DiagnosticsReport> report;
  bool calibrated = false;
};

/// One model on one kind of stream, over all the symbols.
struct SeriesPool {
  /// The title, with the number of members if there are several.
  [[nodiscard]] std::string full_title() const;

  /// Such as "price, adaptive".
  std::string title;
  /// The series that had any scored spells.
  std::size_t members = 0;
  DiagnosticsReport report;
};

/// One horizon, over all the symbols.
struct HorizonPool {
  struct Target {
    /// One member's diagnostics, kept for the target's name and its verdict's wording.
    HorizonDiagnostics example;
    DiagnosticsReport report;
  };

  Duration horizon{};
  /// Whether any symbol had a forecast with a known end time.
  bool has_rows = false;
  /// The volatility checks of the symbols with enough data to be judged, sorted by level.
  std::vector<ClockCheck> levels;
  std::vector<std::string> symbols_off;
  std::vector<Target> targets;
};

/// What a run's summary and its report both say, for any number of symbols.
struct RunFindings {
  explicit RunFindings(Engine& engine);

  /// How many series have a verdict, and how many of those are calibrated.
  [[nodiscard]] std::string tally_text() const;
  /// One sentence on the series without a verdict; empty if there are none.
  [[nodiscard]] std::string thin_text() const;
  /// The series that are not calibrated, with the least flat PIT histogram first.
  [[nodiscard]] std::vector<const SeriesFinding*> worst() const;

  std::size_t symbols = 0;
  /// The busiest first.
  std::vector<SeriesFinding> series;
  std::vector<SeriesPool> pools;
  std::vector<HorizonPool> horizons;
};

/// Such as "IBM trade, adaptive".
std::string title_of(const Series& series);
/// A row for each series, of which the first two columns are text.
Table series_table(std::span<const SeriesFinding* const> series);
/// A sentence on the level of volatility, and then one on each target's quantiles.
std::vector<std::string> sentences_on(const HorizonPool& pool);

}  // namespace durcast::cli
