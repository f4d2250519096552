#include "report/figures.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include <fmt/format.h>

#include <engine/studies/training.hpp>
#include <models/normal.hpp>

#include "report/chart.hpp"

namespace durcast::cli {
namespace {

using enum Scale::Kind;

constexpr double seconds_in_a_day = 86'400;

double real(std::size_t count) { return static_cast<double>(count); }

/// The mean duration of the spells that start in each half hour from `first` seconds of the day.
Points half_hourly_means(std::span<const Spell> spells, double first, double length) {
  constexpr double half_hour = 1800;
  constexpr double fewest_spells = 10;
  std::map<int, std::array<double, 3>> bins;
  for (const Spell& spell : spells) {
    const double offset =
        std::fmod(spell.start.clock.second_of_day - first + seconds_in_a_day, seconds_in_a_day);
    if (offset > length) continue;
    auto& [count, offsets, seconds] = bins[static_cast<int>(offset / half_hour)];
    count += 1;
    offsets += offset;
    seconds += spell.seconds;
  }
  Points means;
  for (const auto& [bin, sums] : bins) {
    const auto [count, offsets, seconds] = sums;
    if (count >= fewest_spells)
      means.push_back({(first + offsets / count) / 3600, seconds / count});
  }
  return means;
}

}  // namespace

std::string pit_figure(const PitHistogram& histogram, std::string_view remark) {
  const double width = 1 / real(histogram.counts.size());
  const double spells = std::accumulate(histogram.counts.begin(), histogram.counts.end(), 0.0);
  const auto percent = [&](std::int64_t count) {
    return 100 * static_cast<double>(count) / spells;
  };
  Points bins;
  for (const std::int64_t count : histogram.counts)
    bins.push_back({(real(bins.size()) + 0.5) * width, percent(count)});
  const Points low = {{0, percent(histogram.band_low)}, {1, percent(histogram.band_low)}};
  const Points high = {{0, percent(histogram.band_high)}, {1, percent(histogram.band_high)}};
  return Chart("PIT histogram", {"PIT (0 is a short wait, 1 a long one)"}, {"share of spells (%)"})
      .band(low, high)
      .bars(bins, 0.8 * width)
      .line(low, "guide")
      .line(high, "guide")
      .figure(remark.empty() ? "A calibrated model keeps 19 bars in 20 within the band." : remark);
}

std::string pit_figure(const DiagnosticsReport& report, std::string_view remark) {
  return pit_figure(
      PitHistogram{
          {report.histogram.begin(), report.histogram.end()}, report.band_low, report.band_high},
      remark);
}

std::string correlogram_figure(const std::string& title, const Correlogram& found,
                               std::string_view remark) {
  Points lags;
  for (const double value : found.values) lags.push_back({real(lags.size() + 1), value});
  const double end = real(lags.size() + 1);
  return Chart(title, {"lag (spells)"}, {"autocorrelation"})
      .band({{0, -found.band}, {end, -found.band}}, {{0, found.band}, {end, found.band}})
      .bars(lags, 0.7)
      .figure(fmt::format("{} of {} lags leave the 95% band; chance explains about {:g}. {}",
                          found.significant, lags.size(), real(lags.size()) / 20, remark));
}

std::string dependence_figures(const DiagnosticsReport& report) {
  return correlogram_figure("Correlogram of the PIT", report.level,
                            "Many more mean missed dynamics.") +
         correlogram_figure("Correlogram of (PIT − ½)²", report.spread,
                            "Many more mean changing spread.");
}

std::string normal_plot(const std::string& title, std::span<const double> sorted,
                        std::string_view caption) {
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

std::string qq_figure(std::vector<double> pits) {
  for (double& pit : pits) pit = detail::normal_quantile(pit);
  std::ranges::sort(pits);
  return normal_plot(
      "QQ plot", pits,
      "PITs as normal scores. Points above the line are waits longer than forecast.");
}

std::string daily_curve_figure(const SeasonalSpec& spec, std::span<const Spell> spells) {
  if (spec.kind == SeasonalKind::none) return {};
  const Seasonality curve(spec);
  const double margin = spec.kind == SeasonalKind::spline ? spec.knot_spacing / 2 : 0;
  const double length = real(spec.curves[0].size() - 1) * spec.knot_spacing + 2 * margin;
  const bool by_weekday = spec.curves.size() > 1 || !spec.weekday_factors.empty();
  Chart chart("Daily curve", {"time of day (market clock)", hours},
              {"mean duration (s)", linear, true});
  for (int weekday = 0; weekday < (by_weekday ? 7 : 1); ++weekday) {
    Points points;
    for (int step = 0; step <= 80; ++step) {
      const double second = spec.first_knot - margin + length * step / 80;
      points.push_back(
          {second / 3600, std::exp(curve.log_factor(
                              {std::fmod(second + seconds_in_a_day, seconds_in_a_day), weekday}))});
    }
    chart.line(points);
  }
  chart.dots(half_hourly_means(spells, spec.first_knot - margin, length));
  return chart.figure(
      fmt::format("All the models share this curve. Dots are each half hour's mean of the spells "
                  "that it was fitted to.{}",
                  by_weekday ? " Each weekday has a line." : ""));
}

ModelProbe::ModelProbe(std::span<const Spell> training, const StreamModels& entry, const Fit& fit)
    : model_(fit.spec), forecaster_(model_), resolution_(to_seconds(entry.resolution)) {
  constexpr std::size_t spells_to_settle = 300;
  const Sample recent =
      detail::sample_of(training.last(std::min(training.size(), spells_to_settle)), entry);
  for (std::size_t i = 0; i < recent.seconds.size(); ++i)
    forecaster_.observe({recent.seconds[i], resolution_}, recent.contexts[i]);
  const Seasonality curve(entry.seasonal);
  typical_ = recent.contexts.back();
  typical_.log_season = 0;
  for (const Spell& spell : training)
    typical_.log_season += curve.log_factor(spell.start.clock) / real(training.size());
}

std::vector<double> ModelProbe::waits() const {
  constexpr int steps = 50;
  const Distribution next = forecaster_.forecast(typical_);
  const double from = std::max(next.quantile(0.005), resolution_);
  const double to = std::max(next.quantile(0.995), 2 * from);
  std::vector<double> waits;
  for (int step = 0; step <= steps; ++step)
    waits.push_back(from * std::pow(to / from, 1.0 * step / steps));
  return waits;
}

std::string ModelProbe::hazard_figure() const {
  const Distribution next = forecaster_.forecast(typical_);
  Points hazard;
  for (const double seconds : waits()) hazard.push_back({seconds, next.hazard(seconds)});
  return Chart("Hazard", {"time waited (s)", log}, {"events per second", log})
      .line(hazard)
      .figure(
          "The rate at which the wait ends, at the end of training. It is flat for an "
          "exponential.");
}

std::string ModelProbe::news_impact_figure() const {
  Points news;
  for (const double seconds : waits()) {
    const Wait wait(seconds, resolution_);
    Forecaster later = forecaster_.clone();
    later.observe(wait, typical_);
    news.push_back({wait.seconds, later.forecast(typical_).quantile(0.5)});
  }
  const double median = forecaster_.forecast(typical_).quantile(0.5);
  return Chart("News impact", {"the last duration (s)", log}, {"next median wait (s)"})
      .line({{news.front().x, median}, {news.back().x, median}}, "guide")
      .line(news)
      .figure(
          "How one duration moves the next forecast. The dashed line is the forecast before it.");
}

}  // namespace durcast::cli
