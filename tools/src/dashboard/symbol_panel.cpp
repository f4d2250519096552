#include <fmt/format.h>

#include "dashboard/panels.hpp"
#include "report/chart.hpp"
#include "report/layout.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

/// From the forecast's 2% point to its 99.5% point, widened to take in the wait so far.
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

std::string histogram_figure(const DiagnosticsReport& report) {
  Points bars;
  for (const std::int64_t count : report.histogram) {
    bars.push_back({(static_cast<double>(bars.size()) + 0.5) / 20, static_cast<double>(count)});
  }
  const auto level = [](std::int64_t count) {
    return Points{{0, static_cast<double>(count)}, {1, static_cast<double>(count)}};
  };
  return Chart("Rolling PIT histogram", {"PIT"}, {"spells", Scale::Kind::linear, true})
      .bars(bars, 0.045)
      .band(level(report.band_low), level(report.band_high))
      .figure(fmt::format("The last {}, χ² {}. {}", counted(report.n, "spell"),
                          p_value_text(report.uniformity.p), verdict(report)));
}

std::string alarm_html(const SeriesView& series) {
  const std::uint64_t alarms = series.diagnostics.alarms;
  if (alarms == 0) return R"(<p class="soft">No change alarms.</p>)";
  const Alarm& latest = series.latest_alarm;
  return fmt::format(R"(<p class="{}">{}. {} {}: {}.</p>)", latest.raised ? "fault" : "soft",
                     counted(alarms, "alarm"), latest.raised ? "Raised since" : "Cleared at",
                     to_string(latest.time), escaped(latest.message()));
}

std::string level_html(const ClockCheck& check, const std::string& subject = "") {
  return paragraph(check.is_off() ? "fault" : "soft", subject + check.verdict());
}

std::string horizons_panel(std::span<const HorizonView> horizons) {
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
                     to_string(latest->time) + (latest->warmup ? ", warming up" : "")});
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
                                                  : R"(<div class="horizons">)" +
                                                        table_html(table, "") + "</div>" + levels);
}

std::string series_html(const SeriesView& series) {
  const SeriesDiagnostics& diagnostics = series.diagnostics;
  std::string html =
      fmt::format(R"(<h3>{}, {} <span class="soft">{}{}</span></h3>{}<div class="figures">)",
                  escaped(diagnostics.series.stream), escaped(diagnostics.series.model),
                  counted(diagnostics.spells, "spell"),
                  series.wait && series.wait->warmup ? ", warming up" : "",
                  alarm_html(series) +
                      (diagnostics.realised_variance > 0 ? level_html(diagnostics.on_clock) : ""));
  html += series.wait ? forecast_figure(*series.wait) : "<p>No spell is open.</p>";
  const DiagnosticsReport rolling = diagnostics.snapshot.rolling();
  html += rolling.n > 0 ? histogram_figure(rolling)
                        : R"(<p class="soft">The PIT histogram begins once spells are judged.</p>)";
  if (series.wait && series.wait->relative_move > 0) html += volatility_figure(*series.wait);
  return html + "</div>";
}

std::string gaps_html(const SymbolTraffic& traffic) {
  if (traffic.gaps == 0) return "No gaps.";
  std::vector<std::string> recent;
  for (const auto& [time, cause] :
       std::span(traffic.recent_gaps).first(std::min(traffic.gaps, traffic.recent_gaps.size()))) {
    recent.push_back(fmt::format("{} at {}", to_string(cause), to_string(time)));
  }
  return fmt::format("{}, the latest: {}.", counted(traffic.gaps, "gap"), fmt::join(recent, "; "));
}

}  // namespace

std::string symbol_panel(const SymbolView& view, const SymbolHistory& history,
                         const ServiceStatus& status) {
  std::string html =
      fmt::format(R"(<h2>{} {}</h2><p class="soft">{}. Feed lag: {}. {})", symbol_html(view.symbol),
                  state_html(state_of(view)), counted(view.traffic.events, "event"),
                  lag_text(view.traffic), gaps_html(view.traffic));
  const auto on_prices = [](const SeriesView& one) {
    return one.diagnostics.series.stream.starts_with("price");
  };
  if (view.horizons.empty() && std::ranges::none_of(view.series, on_prices))
    html += " Volatility needs --horizon or a price stream, such as --stream price:5bp.";
  if (view.traffic.silence_alarms > 0)
    html += " " + counted(view.traffic.silence_alarms, "silence alarm") + ".";
  html += "</p>";
  if (const auto& alarm = view.silence)
    html += paragraph("fault", fmt::format("Silence alarm since {}: {}.", to_string(alarm->time),
                                           alarm->message()));
  html += history_panel(history, status) + horizons_panel(view.horizons);
  for (const SeriesView& series : view.series) html += series_html(series);
  return html;
}

}  // namespace durcast::cli
