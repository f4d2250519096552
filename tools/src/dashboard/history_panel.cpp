#include <fmt/format.h>

#include "dashboard/panels.hpp"
#include "report/time_axis.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using Stretch = SymbolHistory::Stretch;
using Value = std::function<std::optional<double>(const Stretch&)>;

/// Draws one symbol's last hour against the market's clock.
class HourCharts {
 public:
  HourCharts(const SymbolHistory& history, const ServiceStatus& status)
      : history_(history), now_(status.clock), zone_(status.zone), axis_(zone_, hour_ago(), now_) {}

  /// Empty if nothing was observed.
  [[nodiscard]] std::string figure(std::string title, std::string unit, std::int64_t steps_each,
                                   const Value& observed, const Value& forecast,
                                   std::string_view caption) const {
    const Points seen = points(steps_each, observed, false);
    if (seen.empty()) return {};
    Chart chart(std::move(title), axis_.scale(), {std::move(unit), Scale::Kind::linear, true});
    axis_.mark(chart, history_.incidents);
    return chart.line(points(steps_each, forecast, true)).dots(seen).figure(caption);
  }

  /// Each band is drawn at the end of its horizon, so that the price can be read against it.
  [[nodiscard]] std::string price_figure() const {
    std::vector<PriceBand> shown;
    std::ranges::copy_if(history_.bands(), back_inserter(shown), [this](const PriceBand& band) {
      return band.time >= hour_ago() && !history_.incidents.has_outage_in({band.time, band.time});
    });
    std::span<const PriceBand> bands = shown;
    if (bands.empty()) return {};
    const TimeAxis with_future(zone_, hour_ago(), std::max(now_, bands.back().until));
    Chart chart("Price within its forecast band", with_future.scale(), {"price"});
    axis_.mark(chart, history_.incidents);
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
      prices.push_back({axis_.x(band.time), band.price});
      // Of several forecasts for the close, the latest counts.
      if (!low.empty() && low.back().x == axis_.x(band.until)) {
        low.pop_back();
        high.pop_back();
      }
      low.push_back({axis_.x(band.until), band.low});
      high.push_back({axis_.x(band.until), band.high});
    }
    // A single forecast is drawn as a fan from the price that it was made at.
    if (low.size() == 1) {
      low.insert(low.begin(), prices.back());
      high.insert(high.begin(), prices.back());
    }
    chart.band(low, high, "fan").line(std::move(prices));
  }

  [[nodiscard]] Time hour_ago() const { return now_ - std::chrono::hours{1}; }

  /// A line is broken at outages, across which its forecasts would mean nothing.
  [[nodiscard]] Points points(std::int64_t steps_each, const Value& value, bool for_line) const {
    // A stretch that has only just begun says little, unless it is the only one.
    constexpr double fewest_seconds = 10;
    Points all;
    for (const Stretch& stretch : history_.last_hour(now_, steps_each)) {
      const Duration length = steps_each * SymbolHistory::step;
      const auto y =
          stretch.seconds >= (all.empty() ? 1 : fewest_seconds) ? value(stretch) : std::nullopt;
      if (for_line && history_.incidents.has_outage_in({stretch.begin, stretch.begin + length})) {
        all.push_back(line_break);
      } else if (y) {
        all.push_back({axis_.x(std::min(stretch.begin + length / 2, now_)), *y});
      }
    }
    return all;
  }

  const SymbolHistory& history_;
  Time now_;
  detail::Zone zone_;
  TimeAxis axis_;
};

/// A thin symbol's rate is counted over longer stretches, so that each has a few spells.
std::int64_t steps_for_rate(const SymbolHistory& history, Time now) {
  constexpr float enough_spells = 5;
  float spells = 0;
  float active_steps = 0;
  for (const Stretch& stretch : history.last_hour(now, 1)) {
    spells += stretch.activity.spells;
    active_steps += stretch.activity.spells > 0 ? 1 : 0;
  }
  return spells >= enough_spells * active_steps ? 1 : 6;
}

std::optional<double> in_basis_points(std::optional<double> volatility) {
  return volatility ? std::optional(*volatility * 1e4) : std::nullopt;
}

}  // namespace

std::string history_panel(const SymbolHistory& history, const ServiceStatus& status) {
  if (status.clock == Time{}) return {};
  const HourCharts charts(history, status);
  std::string figures = charts.price_figure();
  if (!history.stream.empty()) {
    const std::int64_t steps = steps_for_rate(history, status.clock);
    figures += charts.figure(
        "Rate against its forecast", history.stream + " spells a second", steps, &Stretch::rate,
        // A spell's hazard is counted as it ends, so a silence has none.
        [](const Stretch& stretch) {
          return stretch.activity.spells > 0 ? std::optional(stretch.forecast_rate())
                                             : std::nullopt;
        },
        fmt::format("Dots are each {}, and the line is what the forecasts expected. Red marks an "
                    "alarm, and amber a gap.",
                    duration_text(steps * SymbolHistory::step)));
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
