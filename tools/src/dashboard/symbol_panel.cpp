#include <fmt/format.h>

#include "dashboard/panels.hpp"
#include "report/figures.hpp"
#include "report/layout.hpp"
#include "report/time_axis.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

/// Samples `value` from the forecast's 2% to its 99.5% quantile, widened to include the wait so
/// far.
Points over_the_wait(const Waiting& wait, const std::function<double(double)>& value) {
  const double waited = to_seconds(wait.waited);
  const double low = std::max(wait.whole.quantile(0.02), 1e-9);
  const double high = std::max({wait.whole.quantile(0.995), 1.3 * waited, 2 * low});
  constexpr int steps = 60;
  Points points;
  points.reserve(steps + 1);
  for (int step = 0; step <= steps; ++step) {
    const double seconds = low * std::pow(high / low, static_cast<double>(step) / steps);
    points.push_back({seconds, value(seconds)});
  }
  return points;
}

Points marker(const Waiting& wait, const Points& curve, double top) {
  const double at = std::max(to_seconds(wait.waited), curve.front().x);
  return {{at, 0}, {at, top}};
}

std::string forecast_figure(const Waiting& wait) {
  const Points curve =
      over_the_wait(wait, [&](double seconds) { return 100 * wait.whole.survival(seconds); });
  return Chart("Forecast against the wait", {"wait (s)", Scale::Kind::log},
               {"chance of a longer wait (%)", Scale::Kind::linear, true})
      .line(curve)
      .line(marker(wait, curve, 100), "guide")
      .figure(fmt::format(
          "Waited {} (dashed), which had a {:.3g}% chance; even odds of {} more. The median is {}; "
          "90% "
          "of waits lie from {} to {}.",
          seconds_text(to_seconds(wait.waited)), 100 * wait.survival(),
          seconds_text(wait.remaining().quantile(0.5)), seconds_text(wait.whole.quantile(0.5)),
          seconds_text(wait.whole.quantile(0.05)), seconds_text(wait.whole.quantile(0.95))));
}

std::string volatility_figure(const Waiting& wait) {
  const Points curve = over_the_wait(wait, [&](double seconds) {
    return 1e4 * wait.relative_move *
           std::sqrt(wait.variance_scale.instant * wait.whole.hazard(seconds));
  });
  return Chart("Volatility", {"wait (s)", Scale::Kind::log},
               {"bp per √s", Scale::Kind::linear, true})
      .line(curve)
      .line(marker(wait, curve, std::ranges::max(curve, {}, &Point::y).y), "guide")
      .figure(fmt::format("{} over this spell. The line is its value at each instant of the wait.",
                          volatility_text(volatility_of(wait))));
}

std::string change_alarms_text(const SeriesView& series, const detail::Zone& zone) {
  const std::uint64_t alarms = series.diagnostics.alarms;
  if (alarms == 0) return "No change alarms.";
  const Alarm& latest = series.latest_alarm;
  return fmt::format("{}. The latest was {} at {}.", counted(alarms, "change alarm"),
                     latest.raised ? "raised" : "cleared", clock_text(zone, latest.time));
}

std::string level_html(const ClockCheck& check, const std::string& subject = "") {
  return paragraph(check.is_off() ? "fault" : "soft", subject + check.verdict());
}

std::string horizons_panel(std::span<const HorizonView> horizons, const detail::Zone& zone) {
  if (horizons.empty()) return {};
  const auto amount = [](std::optional<double> value) {
    return !value                           ? "–"
           : *value < 1000 || *value > 1e18 ? fmt::format("{:.3g}", *value)
                                            : grouped(static_cast<std::uint64_t>(*value));
  };
  Table table = {{"Next", "Volatility", "Trades", "Volume", "90% price band", "As of"}};
  std::string levels;
  for (const auto& [horizon, latest, on_clock, diagnostics] : horizons) {
    if (!latest) continue;
    const std::optional<PriceBand> band = band_of(*latest);
    table.push_back({horizon_text(horizon), volatility_text(latest->volatility),
                     amount(latest->trades), amount(latest->volume),
                     band ? fmt::format("{:.7g} to {:.7g}", band->low, band->high) : "–",
                     clock_text(zone, latest->time) + (latest->warmup ? ", warming up" : "")});
    if (horizon != until_close) levels += level_html(on_clock, duration_text(horizon) + ": ");
    for (const HorizonDiagnostics& target : diagnostics) {
      const DiagnosticsReport rolling = target.snapshot.rolling();
      levels += paragraph(
          "soft", fmt::format("{}, {}: {:.1f}% of the last {} lay in the 90% range. {}",
                              horizon_text(horizon), target.target, 100 * rolling.coverage(0.05),
                              grouped(rolling.n), target.verdict(rolling)));
    }
  }
  return "<h3>Horizons</h3>" + (table.size() == 1 ? paragraph("soft", "No forecast is due yet.")
                                                  : table_html(table, 1) + levels);
}

/// The page tells a panel's parts apart by their keys, and so can update each in place.
std::string keyed(std::string_view key, std::string_view html) {
  return fmt::format(R"(<div data-key="{}">{}</div>)", escaped(key), html);
}

std::string series_html(const SeriesView& series, const detail::Zone& zone) {
  const SeriesDiagnostics& diagnostics = series.diagnostics;
  const std::string name =
      fmt::format("{}, {}", diagnostics.series.stream, diagnostics.series.model);
  std::string figures = series.wait ? forecast_figure(*series.wait) : "<p>No spell is open.</p>";
  const DiagnosticsReport rolling = diagnostics.snapshot.rolling();
  figures +=
      rolling.n > 0
          ? pit_figure(rolling, fmt::format("The last {}, χ² {}. {}", counted(rolling.n, "spell"),
                                            p_value_text(rolling.uniformity.p), verdict(rolling)))
          : paragraph("soft", "The PIT histogram begins once spells are judged.");
  if (series.wait && series.wait->relative_move > 0) figures += volatility_figure(*series.wait);
  return keyed(name,
               fmt::format(R"(<h3>{} <span class="soft">{}{}</span></h3>)", escaped(name),
                           counted(diagnostics.spells, "spell"),
                           series.wait && series.wait->warmup ? ", warming up" : "") +
                   paragraph("soft", change_alarms_text(series, zone)) +
                   (diagnostics.realised_variance > 0 ? level_html(diagnostics.on_clock) : "") +
                   figure_grid(figures));
}

std::string traffic_text(const SymbolTraffic& traffic, const detail::Zone& zone) {
  std::vector<std::string> recent;
  for (const auto& [time, cause] :
       std::span(traffic.recent_gaps).first(std::min(traffic.gaps, traffic.recent_gaps.size()))) {
    recent.push_back(fmt::format("{} at {}", to_string(cause), clock_text(zone, time)));
  }
  return fmt::format(
      "{}. Feed lag: {}. {}{}", counted(traffic.events, "event"), lag_text(traffic),
      traffic.gaps == 0 ? "No gaps."
                        : fmt::format("{}, the latest: {}.", counted(traffic.gaps, "gap"),
                                      fmt::join(recent, "; ")),
      traffic.silence_alarms == 0 ? ""
                                  : " " + counted(traffic.silence_alarms, "silence alarm") + ".");
}

}  // namespace

std::string symbol_panel(const SymbolView& view, const SymbolHistory& history,
                         const ServiceStatus& status) {
  const detail::Zone zone(status.zone);
  std::string alarms;
  for (const Alarm& alarm : raised_alarms(view))
    alarms += paragraph("fault", "In alarm " + alarm_text(alarm, zone) + '.');
  const auto on_prices = [](const SeriesView& one) {
    return one.diagnostics.series.stream.starts_with("price");
  };
  const bool has_volatility = !view.horizons.empty() || std::ranges::any_of(view.series, on_prices);
  std::string html =
      fmt::format("<h2>{} {}</h2>", symbol_html(view.symbol), state_html(state_of(view))) +
      keyed("alarms", alarms) +
      paragraph("soft", traffic_text(view.traffic, zone) +
                            (has_volatility ? ""
                                            : " Volatility needs --horizon or a price stream, such "
                                              "as --stream price:5bp.")) +
      keyed("hour", history_panel(history, status)) +
      keyed("horizons", horizons_panel(view.horizons, zone));
  for (const SeriesView& series : view.series) html += series_html(series, zone);
  return html;
}

}  // namespace durcast::cli
