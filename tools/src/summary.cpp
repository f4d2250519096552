#include "summary.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "values.hpp"

namespace durcast::cli {
namespace {

/// Fewer outcomes than this get no figures.
constexpr std::int64_t fewest_to_show = 20;

/// Five rows of bars, on which a flat histogram reaches the marked line.
std::vector<std::string> histogram_rows(const DiagnosticsReport& report) {
  static constexpr std::string_view eighths[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
  constexpr int row_count = 5;
  constexpr int flat_rows = 3;
  std::vector<std::string> rows;
  for (int row = row_count - 1; row >= 0; --row) {
    std::string text;
    for (const std::int64_t count : report.histogram) {
      const auto level = std::lround(8.0 * flat_rows * 20 * static_cast<double>(count) /
                                     static_cast<double>(report.n)) -
                         8L * row;
      text += row == row_count - 1 && level > 8 ? "▲"
              : row == flat_rows && level <= 0  ? "_"
                                                : eighths[std::clamp(level, 0L, 8L)];
    }
    rows.push_back(std::move(text));
  }
  return rows;
}

std::string correlogram_text(const Correlogram& correlogram) {
  return fmt::format("{} of {} lags significant, Ljung-Box {}", correlogram.significant,
                     correlogram.values.size(), p_value_text(correlogram.ljung_box.p));
}

std::string errors_text(const DiagnosticsReport& report) {
  if (!report.errors) return "does not exist";
  const MeanErrors& errors = *report.errors;
  return fmt::format("bias {:+.3g} s, RMSE {:.4g} s, MAE {:.4g} s", errors.bias, errors.rmse,
                     errors.mae);
}

/// The histogram, with the tests beside it and the verdict below.
std::string calibration_block(const DiagnosticsReport& all) {
  const std::vector<std::string> bars = histogram_rows(all);
  const std::string figures[] = {
      fmt::format("log score  {:.4f} per spell", all.mean_log_score),
      fmt::format("uniformity chi2(19) = {:.1f}, {}", all.uniformity.statistic,
                  p_value_text(all.uniformity.p)),
      "level      " + correlogram_text(all.level), "spread     " + correlogram_text(all.spread),
      "mean       " + errors_text(all)};
  std::string text;
  for (std::size_t row = 0; row < bars.size(); ++row) {
    text += fmt::format("  {}  {}\n", bars[row], figures[row]);
  }
  return text + "  0  PIT histogram   1\n" + wrapped(verdict(all), "  ");
}

std::string series_block(const SeriesDiagnostics& diagnostics) {
  const DiagnosticsReport all = diagnostics.snapshot.cumulative();
  std::string text =
      fmt::format("{}: {}", title_of(diagnostics.series), counted(diagnostics.spells, "spell"));
  if (all.n < fewest_to_show) return text + ". " + verdict(all);
  text += '\n' + calibration_block(all);
  if (const DiagnosticsReport recent = diagnostics.snapshot.rolling(); recent.n < all.n) {
    text +=
        '\n' +
        wrapped(fmt::format("The last {}: {}", counted(recent.n, "spell"), verdict(recent)), "  ");
  }
  if (diagnostics.realised_variance > 0)
    text += '\n' + wrapped(diagnostics.on_clock.verdict(), "  ");
  if (const std::uint64_t unjudged = diagnostics.spells - all.n; unjudged > 0) {
    text += fmt::format("\n  The first {} are not judged. The clock's tick is {}.",
                        counted(unjudged, "spell"), duration_text(diagnostics.resolution));
  }
  if (const auto& alarm = diagnostics.alarm)
    text += fmt::format("\n  In alarm since {}: {}.", to_string(alarm->time), alarm->message());
  if (diagnostics.clamps > 0) {
    text += fmt::format("\n  The state left its domain and was clamped {}.",
                        counted(diagnostics.clamps, "time"));
  }
  return text;
}

/// Paragraphs of the summary.
using Blocks = std::vector<std::string>;

/// As `wrapped`, with only the later lines indented.
std::string hanging(std::string_view text, std::string_view indent = "") {
  return wrapped(text, std::string(indent) + "  ").erase(0, 2);
}

template <class Item>
std::span<const Item> first_of(const std::vector<Item>& items, std::size_t most) {
  return std::span(items).first(std::min(items.size(), most));
}

std::string rows_block(std::string_view heading, const std::vector<const SeriesFinding*>& series,
                       std::size_t most) {
  Table table = series_table(first_of(series, most));
  table[0][0] = heading;
  std::string text = aligned(table, 2);
  text.pop_back();
  return text;
}

/// The summary for a run of many series. Each list shows at most `entries` items.
Blocks market_blocks(const RunFindings& found, std::size_t entries) {
  Blocks blocks = {hanging(found.tally_text())};
  if (const std::string thin = found.thin_text(); !thin.empty()) blocks[0] += '\n' + thin;
  for (const SeriesPool& pool : first_of(found.pools, entries)) {
    const std::string title =
        fmt::format("{}: {}", pool.full_title(), counted(pool.report.n, "scored spell"));
    if (&pool == found.pools.data() && pool.report.n >= fewest_to_show) {
      blocks.push_back(title + '\n' + calibration_block(pool.report));
    } else {
      blocks.back() += '\n' + hanging(title + ". " + verdict(pool.report));
    }
  }
  if (found.pools.size() > entries)
    blocks.back() += fmt::format("\nAnd {}.", counted(found.pools.size() - entries, "more pool"));
  std::vector<const SeriesFinding*> busiest;
  for (const SeriesFinding& one : first_of(found.series, entries)) busiest.push_back(&one);
  blocks.push_back(rows_block("The busiest", busiest, entries));
  if (const auto worst = found.worst(); !worst.empty())
    blocks.push_back(rows_block("The worst", worst, entries));
  return blocks;
}

std::string horizons_block(const RunFindings& found, std::size_t most, bool with_quantiles) {
  std::vector<std::string> lines;
  for (const HorizonPool& pool : first_of(found.horizons, most)) {
    const std::vector<std::string> sentences = sentences_on(pool);
    lines.push_back(hanging(sentences[0]));
    for (std::size_t i = 1; with_quantiles && i < sentences.size(); ++i)
      lines.push_back(hanging(sentences[i], "  "));
  }
  if (found.horizons.size() > most)
    lines.push_back(fmt::format("And {}.", counted(found.horizons.size() - most, "more horizon")));
  return fmt::to_string(fmt::join(lines, "\n"));
}

std::string alarms_block(const AlarmLog& log, std::size_t most) {
  std::vector<std::string> lines;
  for (const auto& [kind, noun] :
       {std::pair{&log.changes, "change alarm"}, {&log.silences, "silence alarm"}}) {
    if (kind->count == 0) continue;
    lines.push_back(fmt::format("{} raised{}:", counted(kind->count, noun),
                                kind->count > most ? ", the first at" : ""));
    for (const auto& [time, text] : first_of(kind->first, most))
      lines.push_back(fmt::format(
          "  {}  {}", to_string(std::chrono::floor<std::chrono::milliseconds>(time)), text));
  }
  return lines.empty() ? "No alarms." : fmt::to_string(fmt::join(lines, "\n"));
}

std::size_t lines_in(std::string_view text) { return std::ranges::count(text, '\n') + 1; }

}  // namespace

void note_totals(const EventTotals& totals, detail::Notes& notes) {
  notes.info(fmt::format("Received {} = processed {} + skipped {} + dropped {}.",
                         grouped(totals.received), grouped(totals.processed),
                         grouped(totals.skipped), grouped(totals.dropped)));
  if (totals.malformed > 0)
    notes.info(fmt::format("  Skipped {}: malformed", grouped(totals.malformed)));
  if (totals.repeated > 0)
    notes.info(fmt::format("  Skipped {}: repeated or too late", grouped(totals.repeated)));
  if (totals.lost > 0)
    notes.info(fmt::format("  Another {} were lost on the way.", grouped(totals.lost)));
  if (totals.queued > 0)
    notes.info(fmt::format("  Another {} were still queued.", grouped(totals.queued)));
}

void note_losses(std::span<const OutputStatus> outputs, detail::Notes& notes) {
  for (const OutputStatus& output : outputs) {
    if (output.lost > 0)
      notes.info(fmt::format("{} lost {}.", output.name, counted(output.lost, "record")));
  }
}

void note_findings(Engine& engine, const RunFindings& findings, const AlarmLog& alarms,
                   detail::Notes& notes) {
  // A few lines are kept for the files that are written afterwards.
  constexpr std::size_t most_lines = 57;
  constexpr std::size_t most_in_full = 4;
  constexpr std::size_t most_entries = 5;
  std::size_t used = 0;
  for (const Note& note : notes.all) used += lines_in(note.text);
  std::string text;
  const auto fits = [&](Blocks blocks, std::size_t entries, bool with_quantiles) {
    if (!findings.horizons.empty())
      blocks.push_back(horizons_block(findings, entries, with_quantiles));
    blocks.push_back(alarms_block(alarms, entries));
    text = fmt::format("\n{}", fmt::join(blocks, "\n\n"));
    return used + lines_in(text) <= most_lines;
  };
  if (findings.series.size() <= most_in_full) {
    Blocks blocks;
    engine.visit_diagnostics(
        [&](const SeriesDiagnostics& one) { blocks.push_back(series_block(one)); });
    if (fits(blocks, most_entries, true) || fits(blocks, 1, true) || blocks.empty()) {
      notes.info(text);
      return;
    }
  }
  for (std::size_t entries = most_entries; entries > 0; --entries) {
    Blocks blocks = market_blocks(findings, entries);
    blocks[0] += "\n`report` and `diagnostics_path` have the rest.";
    if (fits(blocks, entries, true) || (entries <= 2 && fits(blocks, entries, false))) break;
  }
  notes.info(text);
}

}  // namespace durcast::cli
