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

std::string title(const Series& series) {
  return fmt::format("{}, {}", stream_title(series.symbol.name(), series.stream), series.model);
}

std::string long_form(const SeriesDiagnostics& diagnostics, const DiagnosticsReport& all) {
  const std::vector<std::string> bars = histogram_rows(all);
  const std::string figures[] = {
      fmt::format("log score  {:.4f} per spell", all.mean_log_score),
      fmt::format("uniformity chi2(19) = {:.1f}, {}", all.uniformity.statistic,
                  p_value_text(all.uniformity.p)),
      "level      " + correlogram_text(all.level), "spread     " + correlogram_text(all.spread),
      "mean       " + errors_text(all)};
  std::string text =
      fmt::format("\n{}: {}\n", title(diagnostics.series), counted(diagnostics.spells, "spell"));
  for (std::size_t row = 0; row < bars.size(); ++row) {
    text += fmt::format("  {}  {}\n", bars[row], figures[row]);
  }
  text += "  0  PIT histogram   1";
  text += '\n' + wrapped(verdict(all), "  ");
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
  text += diagnostics.alarms == 0 ? "\n  No alarms."
                                  : fmt::format("\n  {}", counted(diagnostics.alarms, "alarm"));
  if (const auto& alarm = diagnostics.alarm) {
    text += fmt::format("; since {}, {}.", to_string(alarm->time), alarm->message());
  } else if (diagnostics.alarms > 0) {
    text += ", cleared by the end.";
  }
  if (diagnostics.clamps > 0) {
    text += fmt::format("\n  The state left its domain and was clamped {}.",
                        counted(diagnostics.clamps, "time"));
  }
  return text;
}

std::string horizon_summary(Symbol symbol, const HorizonView& horizon) {
  std::string text = stream_title(symbol.name(), "horizon " + horizon_text(horizon.horizon)) + ": ";
  if (horizon.horizon != until_close) {
    text += horizon.on_clock.verdict();
  } else if (horizon.latest && horizon.latest->until == Time::min()) {
    text += "No close is known, so its rows are empty; `session` or `calendar` gives one.";
  } else {
    text += "One forecast is scored for each day after the first.";
  }
  for (const HorizonDiagnostics& target : horizon.diagnostics) {
    const DiagnosticsReport all = target.snapshot.cumulative();
    if (all.n < fewest_to_show) continue;
    text += '\n' + wrapped(fmt::format(
                               "{}: of {}, {:.1f}% lay in the 90% range and {:.1f}% in the 98%. {}",
                               target.target, counted(all.n, "horizon"), 100 * all.coverage(0.05),
                               100 * all.coverage(0.01), target.verdict(all)),
                           "  ");
  }
  return text;
}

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

void note_diagnostics(Engine& engine, detail::Notes& notes) {
  constexpr std::size_t most_in_full = 30;
  constexpr std::size_t most_in_brief = 200;
  std::size_t shown = 0;
  engine.visit_diagnostics([&](const SeriesDiagnostics& diagnostics) {
    if (++shown > most_in_brief) return;
    const DiagnosticsReport all = diagnostics.snapshot.cumulative();
    const bool full = shown <= most_in_full;
    notes.info(full && all.n >= fewest_to_show
                   ? long_form(diagnostics, all)
                   : fmt::format("{}{}: {}. {}", shown <= most_in_full + 1 ? "\n" : "",
                                 title(diagnostics.series), counted(diagnostics.spells, "spell"),
                                 verdict(all) + (diagnostics.on_clock.is_off()
                                                     ? ' ' + diagnostics.on_clock.verdict()
                                                     : "")));
  });
  if (shown > most_in_brief) {
    notes.info(fmt::format("And {} more; `diagnostics_path` records them all.",
                           grouped(shown - most_in_brief)));
  }
}

void note_horizons(Engine& engine, detail::Notes& notes) {
  constexpr std::size_t most_symbols = 30;
  if (engine.options().horizons.empty()) return;
  const std::vector<Symbol> symbols = engine.forecast_symbols();
  std::vector<std::string> others_off;
  notes.info("");
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    const std::vector<HorizonView> horizons = engine.view(symbols[i], {}, {}).horizons;
    if (i < most_symbols) {
      for (const HorizonView& one : horizons) notes.info(horizon_summary(symbols[i], one));
    } else if (std::ranges::any_of(horizons, &ClockCheck::is_off, &HorizonView::on_clock)) {
      others_off.emplace_back(symbols[i].name());
    }
  }
  if (!others_off.empty())
    notes.info("Among the other symbols, the level is off for " + symbol_list(others_off) + '.');
}

void note_silences(const SilenceAlarms& silences, detail::Notes& notes) {
  if (silences.count == 0) return;
  notes.info(fmt::format("\n{} raised:", counted(silences.count, "silence alarm")));
  for (const auto& [time, symbol, whole_feed] : silences.first) {
    notes.info(fmt::format("  {}  {}",
                           to_string(std::chrono::floor<std::chrono::milliseconds>(time)),
                           whole_feed ? "the whole feed" : symbol_list({symbol})));
  }
  if (const std::uint64_t more = silences.count - silences.first.size(); more > 0)
    notes.info(
        fmt::format("  and {} later ones; `diagnostics_path` records them all", grouped(more)));
}

}  // namespace durcast::cli
