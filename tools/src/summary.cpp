#include "summary.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <engine/core/calendar.hpp>

#include "console.hpp"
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
    text += "No close is known, so its rows are empty; --session or --calendar gives one.";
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

void note_closures(const EventCounts& counts, const Market& market, const FoundHours& found) {
  if (counts.closures == 0) return;
  const std::string zone = market.zone.empty() ? "UTC" : market.zone;
  std::string text =
      fmt::format("Found {}, which {} not counted as {}.", counted(counts.closures, "closure"),
                  counts.closures == 1 ? "was" : "were", counts.closures == 1 ? "a wait" : "waits");
  if (!found.daily.empty()) text += fmt::format(" The market is open {} {}.", found.daily, zone);
  if (!found.weekly.empty()) text += fmt::format(" It is closed {} {}.", found.weekly, zone);
  if (found.daily.empty() && found.weekly.empty()) {
    text +=
        fmt::format(" {} from {} to {}.", counts.closures == 1 ? "It lasted" : "The latest lasted",
                    to_string(found.close), to_string(found.open));
  }
  if (!found.regular.empty()) text += fmt::format(" Trading is thin outside {}.", found.regular);
  note(wrapped(text, ""));
}

}  // namespace

void note_events(const EventCounts& counts, const Market& market, const FoundHours& found) {
  note(fmt::format("Read {} ({}, {}{}), used {}, and made {}.", counted(counts.read(), "event"),
                   counted(counts.trades, "trade"), counted(counts.quotes, "quote"),
                   counts.gaps > 0 ? ", " + counted(counts.gaps, "gap") : "",
                   grouped(counts.used()), counted(counts.spells, "spell")));
  for (std::size_t reason = 0; reason < skip_reason_count; ++reason) {
    if (counts.skipped[reason] == 0) continue;
    note(fmt::format("  Skipped {}: {}", grouped(counts.skipped[reason]),
                     to_string(static_cast<SkipReason>(reason))));
  }
  if (counts.bad_prints > 0) {
    note(fmt::format("  Kept {} out of prices; --keep-bad-prints lets them in",
                     counted(counts.bad_prints, "bad print")));
  }
  if (counts.beyond_calendar > 0 && !market.calendar.empty())
    warn(detail::beyond_calendar_text(market));
  note_closures(counts, market, found);
}

void warn_of_calendar_zone(const EventCounts& counts, const Market& market) {
  const std::uint64_t outside = counts.skipped_for(SkipReason::outside_session);
  if (market.calendar.empty() || market.zone != "UTC" || outside <= counts.read() / 10) return;
  warn(fmt::format(
      "{}% of the events lie outside the calendar's hours. If their stamps are local times, give "
      "their zone, as in --tz America/New_York; --tz UTC says that they are not",
      100 * outside / counts.read()));
}

void note_reading(const Feed& feed) {
  for (const std::string& text : feed.notes())
    note(text.starts_with("warning: ") ? text : "note: " + text);
}

void note_totals(const EventTotals& totals) {
  note(fmt::format("Received {} = processed {} + skipped {} + dropped {}.",
                   grouped(totals.received), grouped(totals.processed), grouped(totals.skipped),
                   grouped(totals.dropped)));
  if (totals.malformed > 0) note(fmt::format("  Skipped {}: malformed", grouped(totals.malformed)));
  if (totals.repeated > 0)
    note(fmt::format("  Skipped {}: repeated or too late", grouped(totals.repeated)));
  if (totals.lost > 0)
    note(fmt::format("  Another {} were lost on the way.", grouped(totals.lost)));
  if (totals.queued > 0)
    note(fmt::format("  Another {} were still queued.", grouped(totals.queued)));
}

void note_losses(std::span<const OutputStatus> outputs) {
  for (const OutputStatus& output : outputs) {
    if (output.lost > 0)
      note(fmt::format("{} lost {}.", output.name, counted(output.lost, "record")));
  }
}

void note_trade_prices() { note("Price streams follow trade prices, not mid quotes."); }

void check_selected_symbols(const Selection& selection, const std::vector<Symbol>& seen) {
  std::vector<std::string> absent = selection.symbols;
  for (const Symbol symbol : seen) std::erase(absent, symbol.name());
  if (absent.empty()) return;
  const std::string message = "--symbol: the input has no events for " + symbol_list(absent);
  if (seen.empty()) throw std::runtime_error(message);
  warn(message);
}

void note_diagnostics(Engine& engine) {
  constexpr std::size_t most_in_full = 30;
  constexpr std::size_t most_in_brief = 200;
  std::size_t shown = 0;
  engine.visit_diagnostics([&](const SeriesDiagnostics& diagnostics) {
    if (++shown > most_in_brief) return;
    const DiagnosticsReport all = diagnostics.snapshot.cumulative();
    const bool full = shown <= most_in_full;
    note(full && all.n >= fewest_to_show
             ? long_form(diagnostics, all)
             : fmt::format("{}{}: {}. {}", shown <= most_in_full + 1 ? "\n" : "",
                           title(diagnostics.series), counted(diagnostics.spells, "spell"),
                           verdict(all) + (diagnostics.on_clock.is_off()
                                               ? ' ' + diagnostics.on_clock.verdict()
                                               : "")));
  });
  if (shown > most_in_brief) {
    note(fmt::format("And {} more; --diagnostics FILE records them all.",
                     grouped(shown - most_in_brief)));
  }
}

void note_horizons(Engine& engine) {
  constexpr std::size_t most_symbols = 30;
  if (engine.options().horizons.empty()) return;
  const std::vector<Symbol> symbols = engine.forecast_symbols();
  std::vector<std::string> others_off;
  note("");
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    const std::vector<HorizonView> horizons = engine.view(symbols[i], {}, {}).horizons;
    if (i < most_symbols) {
      for (const HorizonView& one : horizons) note(horizon_summary(symbols[i], one));
    } else if (std::ranges::any_of(horizons, &ClockCheck::is_off, &HorizonView::on_clock)) {
      others_off.emplace_back(symbols[i].name());
    }
  }
  if (!others_off.empty())
    note("Among the other symbols, the level is off for " + symbol_list(others_off) + '.');
}

void note_silences(const SilenceAlarms& silences) {
  if (silences.count == 0) return;
  note(fmt::format("\n{} raised:", counted(silences.count, "silence alarm")));
  for (const auto& [time, symbol, whole_feed] : silences.first) {
    note(fmt::format("  {}  {}", to_string(std::chrono::floor<std::chrono::milliseconds>(time)),
                     whole_feed ? "the whole feed" : symbol_list({symbol})));
  }
  if (const std::uint64_t more = silences.count - silences.first.size(); more > 0)
    note(fmt::format("  and {} later ones; --diagnostics FILE records them all", grouped(more)));
}

std::string symbol_list(const std::vector<std::string>& names) {
  constexpr std::size_t most = 20;
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i) {
    text += (i > 0 ? ", " : "") + (names[i].empty() ? "the unnamed symbol" : names[i]);
  }
  return names.size() > most ? fmt::format("{} and {} more", text, grouped(names.size() - most))
                             : text;
}

}  // namespace durcast::cli
