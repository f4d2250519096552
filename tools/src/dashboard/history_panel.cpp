#include <fmt/format.h>

#include <feeds/zone.hpp>

#include "dashboard/panels.hpp"
#include "report/chart.hpp"
#include "values.hpp"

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

  /// Each band stands at the time that it is for, so the price can be read against it.
  [[nodiscard]] std::string price_figure() const {
    std::span bands = history_.bands();
    while (!bands.empty() && bands.front().time < now_ - std::chrono::hours{1})
      bands = bands.subspan(1);
    if (bands.empty()) return {};
    Chart chart("Price within its forecast band", {"time in " + zone_, Scale::Kind::hours},
                {"price"});
    while (!bands.empty()) {
      const auto last = std::ranges::adjacent_find(bands, is_break);
      const std::size_t count = last == bands.end() ? bands.size() : last - bands.begin() + 1;
      add_prices(chart, bands.first(count));
      bands = bands.subspan(count);
    }
    return chart.figure(fmt::format(
        "The line is the price. The band is where it was forecast to be with 90% chance, {}.",
        history_.band_horizon == until_close ? "at the close"
                                             : duration_text(history_.band_horizon) + " earlier"));
  }

 private:
  /// Rows stop at a gap, a close or a long silence, and nothing is drawn across those.
  static bool is_break(const PriceBand& one, const PriceBand& next) {
    return next.time > one.until + 2 * SymbolHistory::step;
  }

  void add_prices(Chart& chart, std::span<const PriceBand> bands) const {
    Points prices;
    Points low;
    Points high;
    for (const PriceBand& band : bands) {
      prices.push_back({hours(band.time), band.price});
      // Of several forecasts for the close, the latest counts.
      if (!low.empty() && low.back().x == hours(band.until)) {
        low.pop_back();
        high.pop_back();
      }
      low.push_back({hours(band.until), band.low});
      high.push_back({hours(band.until), band.high});
    }
    // A single forecast is drawn as a fan from the price that it was made at.
    if (low.size() == 1) {
      low.insert(low.begin(), prices.back());
      high.insert(high.begin(), prices.back());
    }
    chart.band(std::move(low), high).line(std::move(prices));
  }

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
  std::string figures = charts.price_figure();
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
