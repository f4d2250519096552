#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include <durcast/models/seasonal.hpp>

#include "seasonal/spline.hpp"

namespace durcast {
namespace {

constexpr int minutes_per_day = 1440;
/// A knot with fewer spells than this borrows from its neighbours.
constexpr double fewest_spells_per_knot = 10;

struct Total {
  double count = 0;
  double seconds = 0;

  void add(const Total& other, double weight = 1) {
    count += weight * other.count;
    seconds += weight * other.seconds;
  }
  [[nodiscard]] double mean() const { return seconds / count; }
};

/// The spells that start in each minute of the trading day.
using Minutes = std::array<Total, minutes_per_day>;

struct Grid {
  int first_minute;
  int spacing;
  int knots;
};

Total total_of(std::span<const Total> parts) {
  Total total;
  for (const Total& part : parts) total.add(part);
  return total;
}

std::vector<double> pooled_means(const std::vector<Total>& totals) {
  const auto size = std::ssize(totals);
  std::vector<double> means;
  for (std::ptrdiff_t i = 0; i < size; ++i) {
    Total pool = totals[i];
    for (std::ptrdiff_t reach = 1; pool.count < fewest_spells_per_knot && reach < size; ++reach) {
      if (i >= reach) pool.add(totals[i - reach]);
      if (i + reach < size) pool.add(totals[i + reach]);
    }
    means.push_back(pool.mean());
  }
  return means;
}

std::vector<double> bin_means(const Minutes& minutes, Grid grid) {
  std::vector<Total> bins;
  bins.reserve(grid.knots);
  for (int knot = 0; knot < grid.knots; ++knot) {
    bins.push_back(total_of(
        std::span(minutes).subspan(grid.first_minute + knot * grid.spacing, grid.spacing)));
  }
  return pooled_means(bins);
}

// Least squares can go negative, so each knot is rescaled until the durations around it average 1.
std::vector<double> linear_knots(const Minutes& minutes, Grid grid) {
  std::vector<double> knots(grid.knots, 1.0);
  std::vector<Total> around;
  const auto gather = [&] {
    around.assign(knots.size(), {});
    for (int minute = grid.first_minute; minute < minutes_per_day; ++minute) {
      if (minutes[minute].count == 0) continue;
      const int left = (minute - grid.first_minute) / grid.spacing;
      const int right = (left + 1) % grid.knots;
      const double t = ((minute - grid.first_minute) % grid.spacing + 0.5) / grid.spacing;
      const Total ratios = {minutes[minute].count,
                            minutes[minute].seconds / std::lerp(knots[left], knots[right], t)};
      around[left].add(ratios, 1 - t);
      around[right].add(ratios, t);
    }
  };
  gather();
  knots = pooled_means(around);
  for (int round = 0; round < 50; ++round) {
    gather();
    for (std::size_t i = 0; i < knots.size(); ++i) {
      if (around[i].count >= fewest_spells_per_knot) knots[i] *= around[i].mean();
    }
  }
  return knots;
}

// Least squares can go negative, so every knot is floored at a twentieth of the mean.
std::vector<double> regression_knots(std::span<const detail::SplinePoint> points, Grid grid) {
  double mean = 0;
  for (const detail::SplinePoint& point : points)
    mean += point.value / static_cast<double>(points.size());
  std::vector<double> knots =
      detail::least_squares_knots(points, grid.knots, grid.knots * grid.spacing == minutes_per_day);
  for (double& knot : knots) knot = knot > mean / 20 ? knot : mean / 20;
  return knots;
}

/// The data points of one weekday, or of all days with each weekday's factor divided out.
std::vector<detail::SplinePoint> spline_points(std::span<const ClockPoint> starts,
                                               std::span<const double> seconds,
                                               const SeasonalSpec& spec,
                                               std::optional<int> weekday) {
  const bool levelled = !spec.weekday_factors.empty() && !weekday;
  std::vector<detail::SplinePoint> points;
  for (std::size_t i = 0; i < starts.size(); ++i) {
    if (weekday && starts[i].weekday != *weekday) continue;
    const double second = std::fmod(starts[i].second_of_day - spec.first_knot + 86'400, 86'400);
    points.push_back({second / spec.knot_spacing,
                      seconds[i] / (levelled ? spec.weekday_factors[starts[i].weekday] : 1)});
  }
  return points;
}

/// Pools the weekdays. With `own_levels`, each one's factor is divided out first, and appended to
/// `factors`.
Minutes pool(const std::vector<Minutes>& weekdays, bool own_levels, std::vector<double>& factors) {
  Total overall;
  for (const Minutes& weekday : weekdays) overall.add(total_of(weekday));
  Minutes pooled;
  for (const Minutes& weekday : weekdays) {
    const Total total = total_of(weekday);
    const bool own_level = own_levels && total.count >= fewest_spells_per_knot;
    const double factor = own_level ? total.mean() / overall.mean() : 1;
    if (own_levels) factors.push_back(factor);
    for (int minute = 0; minute < minutes_per_day; ++minute) {
      pooled[minute].add({weekday[minute].count, weekday[minute].seconds / factor});
    }
  }
  return pooled;
}

Grid grid_over(const Minutes& minutes, SeasonalKind kind) {
  const bool spline = kind == SeasonalKind::spline;
  const int spacing = kind == SeasonalKind::linear ? 60 : 30;
  int first = 0;
  int last = minutes_per_day - 1;
  while (minutes[first].count == 0) ++first;
  while (minutes[last].count == 0) --last;
  const int knots = last / spacing - first / spacing + (spline ? 1 : 2);
  return {first / spacing * spacing, spacing, std::min(knots, minutes_per_day / spacing)};
}

}  // namespace

SeasonalSpec fit_seasonality(std::span<const ClockPoint> starts, std::span<const double> seconds,
                             const SeasonalOptions& options) {
  if (starts.size() != seconds.size() || starts.empty()) {
    throw std::invalid_argument("seasonality needs some durations, each with its start");
  }
  const bool spline = options.kind == SeasonalKind::spline;
  const double day_start =
      options.kind == SeasonalKind::spline || options.kind == SeasonalKind::regression
          ? options.day_start
          : std::floor(options.day_start / 3600) * 3600;
  std::vector<Minutes> weekdays(7);
  for (std::size_t i = 0; i < starts.size(); ++i) {
    const auto minute = static_cast<int>((starts[i].second_of_day - day_start + 86'400) / 60);
    weekdays.at(starts[i].weekday).at(minute % minutes_per_day).add({1, seconds[i]});
  }
  SeasonalSpec spec{.kind = options.kind};
  const Minutes pooled = pool(weekdays, options.weekday_factor, spec.weekday_factors);
  if (options.kind == SeasonalKind::none) return spec;

  const Grid grid = grid_over(pooled, options.kind);
  spec.knot_spacing = 60.0 * grid.spacing;
  spec.first_knot = std::fmod(
      day_start + 60.0 * grid.first_minute + (spline ? spec.knot_spacing / 2 : 0), 86'400);
  // A weekday's own curve, or else the one that all share.
  const auto curve_of = [&](std::optional<int> weekday) {
    const Minutes& minutes = weekday ? weekdays[*weekday] : pooled;
    if (spline) return bin_means(minutes, grid);
    if (options.kind == SeasonalKind::linear) return linear_knots(minutes, grid);
    return regression_knots(spline_points(starts, seconds, spec, weekday), grid);
  };
  spec.curves.assign(options.by_weekday ? 7 : 1, curve_of({}));
  for (int weekday = 0; options.by_weekday && weekday < 7; ++weekday) {
    if (total_of(weekdays[weekday]).count < fewest_spells_per_knot) continue;
    spec.curves[weekday] = curve_of(weekday);
    if (options.weekday_factor) spec.weekday_factors[weekday] = 1;
  }
  return spec;
}

}  // namespace durcast
