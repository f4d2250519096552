#include <fmt/format.h>

#include <feeds/zone.hpp>

#include "dashboard/panels.hpp"
#include "report/chart.hpp"

namespace durcast::cli {
namespace {

using Stretch = SymbolHistory::Stretch;
using Value = std::function<std::optional<double>(const Stretch&)>;

/// Draws one symbol's last hour against the market's clock.
class HourCharts {
 public:
  HourCharts(const SymbolHistory& history, const ServiceStatus& status)
      : history_(history), now_(status.clock), zone_(status.zone.empty() ? "UTC" : status.zone) {
    const Duration lead = detail::Zone(zone_).offset_at(now_).lead;
    // From the midnight before, so that the hours are never negative.
    origin_ = std::chrono::floor<std::chrono::days>(now_ + lead) - std::chrono::days{1} - lead;
  }

  [[nodiscard]] std::string figure(std::string title, std::string unit, std::int64_t steps_each,
                                   const Value& observed, const Value& forecast,
                                   std::string_view caption) const {
    const Points seen = points(steps_each, observed);
    const Points expected = points(steps_each, forecast);
    if (seen.empty()) return {};
    double top = std::ranges::max(seen, {}, &Point::y).y;
    for (const Point point : expected) top = std::max(top, point.y);
    Chart chart(std::move(title), {"time in " + zone_, Scale::Kind::hours},
                {std::move(unit), Scale::Kind::linear, true});
    chart.line({{hours(now_) - 1, 0}, {hours(now_), 0}}, "grid");
    for (const Stretch& step : history_.last_hour(now_, 1)) {
      const Points mark = {{middle(step, 1), 0}, {middle(step, 1), top}};
      if (step.activity.gap) chart.line(mark, "gap-mark");
      if (step.activity.alarm) chart.line(mark, "alarm-mark");
    }
    return chart.line(expected).dots(seen).figure(caption);
  }

 private:
  [[nodiscard]] double hours(Time time) const { return to_seconds(time - origin_) / 3600; }
  [[nodiscard]] double middle(const Stretch& stretch, std::int64_t steps) const {
    return hours(
        std::min(stretch.begin + steps * SymbolHistory::step / 2, std::max(now_, stretch.begin)));
  }

  [[nodiscard]] Points points(std::int64_t steps_each, const Value& value) const {
    Points all;
    for (const Stretch& stretch : history_.last_hour(now_, steps_each)) {
      const auto y = stretch.seconds >= (all.empty() ? 1 : 10) ? value(stretch) : std::nullopt;
      if (y) all.push_back({middle(stretch, steps_each), *y});
    }
    return all;
  }

  const SymbolHistory& history_;
  Time now_;
  std::string zone_;
  Time origin_;
};

std::optional<double> in_basis_points(std::optional<double> volatility) {
  return volatility ? std::optional(*volatility * 1e4) : std::nullopt;
}

}  // namespace

std::string history_panel(const SymbolHistory& history, const ServiceStatus& status) {
  if (status.clock == Time{}) return {};
  const HourCharts charts(history, status);
  std::string figures;
  if (!history.stream.empty()) {
    figures += charts.figure(
        "Rate against its forecast", history.stream + " spells a second", 1, &Stretch::rate,
        // A spell's hazard is counted as it ends, so a silence has none.
        [](const Stretch& stretch) {
          return stretch.activity.spells > 0 ? std::optional(stretch.forecast_rate())
                                             : std::nullopt;
        },
        "Dots are each 30 s, and the line is what the forecasts expected. Red "
        "marks an alarm, and amber a gap.");
  }
  figures += charts.figure(
      "Realised against forecast volatility", "bp per √s", 4,
      [](const Stretch& stretch) {
        return in_basis_points(stretch.activity.realised_volatility());
      },
      [](const Stretch& stretch) {
        return in_basis_points(stretch.activity.forecast_volatility());
      },
      "Dots are what each 2 minutes realised on the clock, and the line is the forecast.");
  return figures.empty()
             ? ""
             : R"(<h3>The last hour</h3><div class="figures hour">)" + figures + "</div>";
}

}  // namespace durcast::cli
