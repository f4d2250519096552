#pragma once

#include <string>

#include <durcast/engine/fit.hpp>

// The figures that several pages share. Each has a bounded number of points, so a page's size does
// not follow the number of spells.
namespace durcast::cli {

/// What the pages say of the PIT, for readers who are new to it.
inline constexpr std::string_view pit_legend =
    "A spell is the wait from one event of a stream to the next. Its PIT, or probability integral "
    "transform, is the probability that the forecast gave to a wait no longer than the one that "
    "came. Forecasts are calibrated if their PITs are uniform and independent.";

std::string pit_figure(const PitHistogram& histogram, std::string_view remark = {});
std::string pit_figure(const DiagnosticsReport& report, std::string_view remark = {});
std::string correlogram_figure(const std::string& title, const Correlogram& found,
                               std::string_view remark = {});
/// The correlograms of the PIT and of its spread.
std::string dependence_figures(const DiagnosticsReport& report);
/// Sorted values against normal quantiles.
std::string normal_plot(const std::string& title, std::span<const double> sorted,
                        std::string_view caption);
std::string qq_figure(std::vector<double> pits);
/// Empty if there is no curve. The dots are the mean durations of these spells.
std::string daily_curve_figure(const SeasonalSpec& spec, std::span<const Spell> spells);

/// A model at the end of the spells that it was fitted to, with the season held at its average.
class ModelProbe {
 public:
  ModelProbe(std::span<const Spell> training, const StreamModels& entry, const Fit& fit);

  [[nodiscard]] std::string hazard_figure() const;
  [[nodiscard]] std::string news_impact_figure() const;

 private:
  /// Waits over the range of the forecast, evenly spaced in their logs.
  [[nodiscard]] std::vector<double> waits() const;

  Model model_;
  Forecaster forecaster_;
  double resolution_;
  Context typical_;
};

}  // namespace durcast::cli
