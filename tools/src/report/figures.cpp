#include "report/figures.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <models/normal.hpp>

#include "report/chart.hpp"

namespace durcast::cli {
namespace {

using Values = std::vector<double>;
using enum Scale::Kind;

double real(std::size_t count) { return static_cast<double>(count); }

std::string pit_histogram(const PitHistogram& report, std::size_t spells) {
  const double width = 1 / real(report.counts.size());
  const auto percent = [&](std::int64_t count) {
    return 100 * static_cast<double>(count) / real(spells);
  };
  Points bins;
  for (const std::int64_t count : report.counts)
    bins.push_back({(real(bins.size()) + 0.5) * width, percent(count)});
  const double low = percent(report.band_low);
  const double high = percent(report.band_high);
  return Chart("PIT histogram", {"PIT (0 is a short wait, 1 a long one)"}, {"share of spells (%)"})
      .band({{0, low}, {1, low}}, {{0, high}, {1, high}})
      .bars(bins, 0.8 * width)
      .line({{0, low}, {1, low}}, "guide")
      .line({{0, high}, {1, high}}, "guide")
      .figure("A calibrated model keeps 19 bars in 20 within the band.");
}

std::string correlogram(const std::string& title, const Correlogram& found,
                        std::string_view caption) {
  Points lags;
  for (const double value : found.values) lags.push_back({real(lags.size() + 1), value});
  const double end = real(lags.size() + 1);
  return Chart(title, {"lag (spells)"}, {"autocorrelation"})
      .band({{0, -found.band}, {end, -found.band}}, {{0, found.band}, {end, found.band}})
      .bars(lags, 0.7)
      .figure(fmt::format("{} of {} lags leave the 95% band; chance explains about {:g}. {}",
                          found.significant, lags.size(), real(lags.size()) / 20, caption));
}

/// Sorted values against normal quantiles, at ranks that reach both extremes.
std::string normal_plot(const std::string& title, const Values& sorted, std::string_view caption) {
  const double n = real(sorted.size());
  Points points;
  for (int step = -50; step <= 50; ++step) {
    const double level =
        std::exp(detail::log_normal_cdf(-detail::normal_quantile(0.5 / n) * step / 50));
    const auto rank = static_cast<std::size_t>(level * n);
    points.push_back({detail::normal_quantile((real(rank) + 0.5) / n), sorted[rank]});
  }
  return Chart(title, {"expected (standard deviations)"}, {"observed (standard deviations)"})
      .dots(points)
      .diagonal()
      .figure(caption);
}

std::string qq_plot(Values pits) {
  for (double& pit : pits) pit = detail::normal_quantile(pit);
  std::ranges::sort(pits);
  return normal_plot(
      "QQ plot", pits,
      "PITs as normal scores. Points above the line are waits longer than forecast.");
}

/// The model at the end of its training part, with the season held at its average.
class TrainedModelProbe {
 public:
  TrainedModelProbe(const StreamResult& result, const ModelResult& model)
      : model_(model.fits.front().spec) {
    const auto training = result.series.spells.first(result.train_count);
    recent_ = detail::sample_of(training.last(std::min<std::size_t>(training.size(), 300)),
                                result.folds.front().models);
    typical_ = recent_.contexts.back();
    typical_.log_season = std::log(result.raw.mean / result.adjusted.mean);
  }

  [[nodiscard]] Distribution forecast() const { return warmed().forecast(typical_); }
  [[nodiscard]] Distribution forecast_after(double seconds) const {
    Forecaster forecaster = warmed();
    forecaster.observe({seconds, recent_.resolution}, typical_);
    return forecaster.forecast(typical_);
  }
  [[nodiscard]] double resolution() const { return recent_.resolution; }

 private:
  [[nodiscard]] Forecaster warmed() const {
    Forecaster forecaster(model_);
    for (std::size_t i = 0; i < recent_.seconds.size(); ++i) {
      forecaster.observe({recent_.seconds[i], recent_.resolution}, recent_.contexts[i]);
    }
    return forecaster;
  }

  Model model_;
  Sample recent_;
  Context typical_;
};

std::string hazard_and_news(const TrainedModelProbe& probe) {
  const Distribution now = probe.forecast();
  const double from = std::max(now.quantile(0.005), probe.resolution());
  const double to = std::max(now.quantile(0.995), 2 * from);
  Points hazard;
  Points news;
  for (int step = 0; step <= 50; ++step) {
    const double seconds = from * std::pow(to / from, step / 50.0);
    const double recorded = Wait(seconds, probe.resolution()).seconds;
    hazard.push_back({seconds, now.hazard(seconds)});
    news.push_back({recorded, probe.forecast_after(recorded).quantile(0.5)});
  }
  const double median = now.quantile(0.5);
  return Chart("Hazard", {"time waited (s)", log}, {"events per second", log})
             .line(hazard)
             .figure(
                 "The rate at which the wait ends, at the end of training. It is flat for an "
                 "exponential.") +
         Chart("News impact", {"the last duration (s)", log}, {"next median wait (s)"})
             .line({{from, median}, {to, median}}, "guide")
             .line(news)
             .figure(
                 "How one duration moves the next forecast. The dashed line is the forecast before "
                 "it.");
}

std::string seasonal_curve(const StreamResult& result) {
  const SeasonalSpec& spec = result.folds.front().models.seasonal;
  if (spec.kind == SeasonalKind::none) return {};
  const Seasonality curve(spec);
  const double margin = spec.kind == SeasonalKind::spline ? spec.knot_spacing / 2 : 0;
  const double length = real(spec.curves[0].size() - 1) * spec.knot_spacing + 2 * margin;
  const bool by_weekday = spec.curves.size() > 1 || !spec.weekday_factors.empty();
  Chart chart("Seasonal curve", {"time of day (market clock)", hours},
              {"mean duration (s)", linear, true});
  for (int weekday = 0; weekday < (by_weekday ? 7 : 1); ++weekday) {
    Points points;
    for (int step = 0; step <= 80; ++step) {
      const double second = spec.first_knot - margin + length * step / 80;
      points.push_back({second / 3600,
                        std::exp(curve.log_factor({std::fmod(second + 86'400, 86'400), weekday}))});
    }
    chart.line(points);
  }
  return chart.figure(fmt::format("Learnt from the training part, and shared by all the models.{}",
                                  by_weekday ? " Each weekday has a line." : ""));
}

std::string fan(const StreamResult& result, const ModelResult& model) {
  const auto& quantiles = model.forecasts.fan;
  // Waits shorter than a tick are recorded as one.
  const double tick = to_seconds(result.folds.front().models.resolution);
  std::array<Points, 5> lines;
  Points actual;
  for (std::size_t i = 0; i < quantiles.size(); ++i) {
    for (std::size_t level = 0; level < lines.size(); ++level) {
      lines[level].push_back({real(i + 1), std::max(quantiles[i][level], tick)});
    }
    actual.push_back({real(i + 1), result.test_spells()[i].seconds});
  }
  return Chart("Forecast fan", {"test spell (number)"}, {"duration (s)", log}, true)
      .band(lines[0], lines[4], "fan")
      .band(lines[1], lines[3], "fan")
      .line(lines[2])
      .dots(actual)
      .figure(
          "The median, and the 50% and 90% ranges, of each forecast. The dots are the durations "
          "that followed.");
}

/// The means of both columns in up to 40 groups, in order of the first.
Points grouped_means(const Values& x, const Values& y, double x_unit, double y_unit) {
  Points pairs;
  for (std::size_t i = 0; i < x.size(); ++i) pairs.push_back({x[i] * x_unit, y[i] * y_unit});
  std::ranges::stable_sort(pairs, {}, &Point::x);
  Points means(std::min<std::size_t>(40, pairs.size()));
  for (std::size_t group = 0; group < means.size(); ++group) {
    const std::size_t from = group * pairs.size() / means.size();
    const std::size_t to = (group + 1) * pairs.size() / means.size();
    for (std::size_t i = from; i < to; ++i) {
      means[group].x += pairs[i].x / real(to - from);
      means[group].y += pairs[i].y / real(to - from);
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
            "{:.2f} times theirs, bounce included; --horizon judges by the clock.",
            VolatilityCheck::block, model.volatility->variance_ratio));
  }
  if (!model.volatility_regression) return {};
  return Chart("Forecast against realised volatility", {"forecast mean duration (s)", log},
               {"realised over 30 s (bp)", linear, true})
      .dots(grouped_means(model.forecasts.means, result.volatility_ahead, 1, 1e4))
      .figure("Grouped by the forecast. Busier trading should come before larger price changes.");
}

std::string scd_figures(const ScdChecks& checks) {
  Points states;
  const std::size_t stride = checks.states.size() / 250 + 1;
  for (std::size_t i = 0; i < checks.states.size(); i += stride)
    states.push_back({real(i + 1), checks.states[i]});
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
  return Chart(title, {unit, log}, {"share of spells (%)"})
      .bars(bins, std::pow(edges[1] / edges[0], 0.9))
      .figure(fmt::format("Mean {:.4g}; dispersion {:.2f}, where an exponential has 1.",
                          summary.mean, summary.dispersion));
}

}  // namespace

std::string duration_figures(const StreamResult& result) {
  std::string html = density("Raw durations", "duration (s)", result.raw) +
                     correlogram("Correlogram of raw durations", result.raw.correlogram, "");
  if (result.folds.front().models.seasonal.kind == SeasonalKind::none) return html;
  return html +
         density("Seasonally adjusted durations", "duration over its seasonal mean",
                 result.adjusted) +
         correlogram("Correlogram of adjusted durations", result.adjusted.correlogram, "");
}

std::string model_figures(const StreamResult& result, const ModelResult& model) {
  return pit_histogram(model.histogram, model.forecasts.pits.size()) +
         correlogram("Correlogram of the PIT", model.report.level,
                     "Many more mean missed dynamics.") +
         correlogram("Correlogram of (PIT − ½)²", model.report.spread,
                     "Many more mean changing spread.") +
         qq_plot(model.forecasts.pits) + hazard_and_news(TrainedModelProbe(result, model)) +
         fan(result, model) + volatility(result, model) + seasonal_curve(result) +
         (model.scd ? scd_figures(*model.scd) : "");
}

}  // namespace durcast::cli
