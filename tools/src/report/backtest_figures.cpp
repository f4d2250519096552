#include "report/backtest_figures.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "report/chart.hpp"
#include "report/figures.hpp"

namespace durcast::cli {
namespace {

std::string fan(const StreamResult& result, const ModelResult& model) {
  const auto& quantiles = model.forecasts.fan;
  // Waits shorter than a tick are recorded as one.
  const double tick = to_seconds(result.folds.front().models.resolution);
  std::array<Points, 5> lines;
  Points actual;
  for (std::size_t i = 0; i < quantiles.size(); ++i) {
    for (std::size_t level = 0; level < lines.size(); ++level) {
      lines[level].push_back({static_cast<double>(i + 1), std::max(quantiles[i][level], tick)});
    }
    actual.push_back({static_cast<double>(i + 1), result.test_spells()[i].seconds});
  }
  return Chart("Forecast fan", {"test spell (number)"}, {"duration (s)", Scale::Kind::log}, true)
      .band(lines[0], lines[4], "fan")
      .band(lines[1], lines[3], "fan")
      .line(lines[2])
      .dots(actual)
      .figure(
          "The median, and the 50% and 90% ranges, of each forecast. The dots are the durations "
          "that followed.");
}

/// Sorts the points by x, and returns the means of x and y in up to 40 groups of equal size.
Points grouped_means(const std::vector<double>& x, const std::vector<double>& y, double x_unit,
                     double y_unit) {
  Points pairs;
  for (std::size_t i = 0; i < x.size(); ++i) pairs.push_back({x[i] * x_unit, y[i] * y_unit});
  std::ranges::stable_sort(pairs, {}, &Point::x);
  Points means(std::min<std::size_t>(40, pairs.size()));
  for (std::size_t group = 0; group < means.size(); ++group) {
    const std::size_t from = group * pairs.size() / means.size();
    const std::size_t to = (group + 1) * pairs.size() / means.size();
    for (std::size_t i = from; i < to; ++i) {
      means[group].x += pairs[i].x / static_cast<double>(to - from);
      means[group].y += pairs[i].y / static_cast<double>(to - from);
    }
  }
  return means;
}

std::string volatility(const StreamResult& result, const ModelResult& model) {
  if (model.volatility) {
    return Chart("Forecast against realised volatility", {"forecast (bp per √s)"},
                 {"realised (bp per √s)"})
        .dots(grouped_means(model.volatility->forecast, model.volatility->realised, 1e4, 1e4))
        .diagonal()
        .figure(fmt::format(
            "By the papers' formula, against the moves of the next {} spells. Its variance is "
            "{:.2f} times theirs, bounce included; a horizon is judged by the clock.",
            VolatilityCheck::block, model.volatility->variance_ratio));
  }
  if (!model.volatility_regression) return {};
  return Chart("Realised volatility against the forecast wait",
               {"forecast mean duration (s)", Scale::Kind::log},
               {"realised over 30 s (bp)", Scale::Kind::linear, true})
      .dots(grouped_means(model.forecasts.means, result.volatility_ahead, 1, 1e4))
      .figure("Grouped by the forecast. Busier trading should come before larger price changes.");
}

std::string scd_figures(const ScdChecks& checks) {
  Points states;
  const std::size_t stride = checks.states.size() / 250 + 1;
  for (std::size_t i = 0; i < checks.states.size(); i += stride)
    states.push_back({static_cast<double>(i + 1), checks.states[i]});
  return Chart("Smoothed state", {"test spell (number)"}, {"ψ (log of a factor on the wait)"})
             .line(states)
             .figure("Given all the test spells, before and after.") +
         normal_plot("QQ plot of the state's shocks", checks.sorted_shocks,
                     "The smoothed η. Smoothing itself makes them dependent and somewhat skewed.");
}

std::string density(const std::string& title, const std::string& unit,
                    const DurationSummary& summary) {
  const auto& [edges, shares] = summary.density;
  Points bins;
  for (std::size_t i = 0; i < shares.size(); ++i)
    bins.push_back({std::sqrt(edges[i] * edges[i + 1]), 100 * shares[i]});
  return Chart(title, {unit, Scale::Kind::log}, {"share of spells (%)"})
      .bars(bins, std::pow(edges[1] / edges[0], 0.9))
      .figure(fmt::format("Mean {:.4g}; dispersion {:.2f}, where an exponential has 1.",
                          summary.mean, summary.dispersion));
}

std::span<const Spell> first_training(const StreamResult& result) {
  return result.series.spells.first(result.train_count).subspan(result.folds.front().train_from);
}

}  // namespace

std::string duration_figures(const StreamResult& result) {
  std::string html = density("Raw durations", "duration (s)", result.raw) +
                     correlogram_figure("Correlogram of raw durations", result.raw.correlogram);
  const SeasonalSpec& seasonal = result.folds.front().models.seasonal;
  if (seasonal.kind == SeasonalKind::none) return html;
  return html + daily_curve_figure(seasonal, first_training(result)) +
         density("Seasonally adjusted durations", "duration over its seasonal mean",
                 result.adjusted) +
         correlogram_figure("Correlogram of adjusted durations", result.adjusted.correlogram);
}

std::string model_figures(const StreamResult& result, const ModelResult& model) {
  const ModelProbe probe(first_training(result), result.folds.front().models, model.fits.front());
  return pit_figure(model.histogram) + dependence_figures(model.report) +
         qq_figure(model.forecasts.pits) + probe.hazard_figure() + probe.news_impact_figure() +
         fan(result, model) + volatility(result, model) +
         (model.scd ? scd_figures(*model.scd) : "");
}

}  // namespace durcast::cli
