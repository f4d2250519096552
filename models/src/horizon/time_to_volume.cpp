// The size has traded by time t exactly if the volume up to t is at least the size. So the
// distribution of that time follows from the distributions of the volume over every length of time.

#include <limits>

#include <durcast/models/time_to_volume.hpp>
#include <models/volume_path.hpp>

#include "horizon/outcome_histogram.hpp"

namespace durcast {
namespace {

using Knot = detail::VolumePath::Knot;

/// The cdf is worked out where the expected volume is these multiples of the size. They lie closest
/// around 1, where the cdf of a large size is steep.
const auto size_multiples = []() noexcept {
  constexpr int each_side = 16;
  std::array<double, 2 * each_side + 1> all{};
  for (int i = -each_side; i <= each_side; ++i)
    all[i + each_side] = std::exp(0.5 * std::sinh(3.5 * i / each_side));
  return all;
}();

}  // namespace

Knot detail::VolumePath::where(double Knot::* total, double value) const {
  const auto after = std::ranges::lower_bound(knots, value, {}, total);
  if (after == knots.begin()) return knots.front();
  if (after == knots.end()) return knots.back();
  const Knot& before = *std::prev(after);
  const double part = (value - before.*total) / ((*after).*total - before.*total);
  if (part == 1) return *after;
  const auto between = [&](double Knot::* one) {
    return before.*one + part * ((*after).*one - before.*one);
  };
  return {between(&Knot::seconds), between(&Knot::open_seconds), between(&Knot::trades),
          between(&Knot::volume)};
}

double detail::VolumePath::probability_of(double size, const Knot& point) const {
  const LearntLeads leads(point.open_seconds);
  const Shape& shorter = shapes.at(leads.shorter);
  const OutcomeScale scale = scale_of_total(OutcomeScale::Kind::amount, point.volume, point.trades,
                                            point.open_seconds, shorter.none);
  if (scale.none == 1) return 0;
  // This is 1 − scale.cdf on the mixed histogram, of which only two places are needed.
  const auto share_above = [&](double z) {
    const std::size_t bin = bin_of(bin_edges, z);
    const double own = share_below(shorter.shares, bin, z);
    const double longer = share_below(shapes.at(leads.shorter + 1).shares, bin, z);
    return 1 - own - leads.weight_of_longer * (longer - own);
  };
  return (1 - scale.none) * share_above(scale.cell_of(size)[1]) / share_above(-1 / scale.spread);
}

TimeToVolume::TimeToVolume(std::shared_ptr<const detail::VolumePath> path, double size)
    : path_(std::move(path)) {
  const Knot& end = path_->knots.back();
  points_.reserve(size_multiples.size() + 1);
  points_.emplace_back();
  if (!(end.volume > 0)) return;
  // Even the smallest size needs one trade, so the grid is centred on the size plus a mean trade.
  const double needed = size + end.volume / end.trades;
  for (const double multiple : size_multiples) {
    const Knot point = path_->where(&Knot::volume, multiple * needed);
    // The histograms of two leads may disagree slightly, so the CDF is forced to be monotonic.
    points_.push_back(
        {point.volume, std::max(points_.back().probability, path_->probability_of(size, point))});
    if (point.volume == end.volume) return;
  }
}

double TimeToVolume::cdf(double seconds) const {
  if (std::isnan(seconds)) return seconds;
  const double expected = path_->where(&Knot::seconds, seconds).volume;
  const auto after = std::ranges::upper_bound(points_, expected, {}, &Point::expected);
  const Point& before = *std::prev(after);
  if (after == points_.end()) return before.probability;
  return std::lerp(before.probability, after->probability,
                   (expected - before.expected) / (after->expected - before.expected));
}

double TimeToVolume::quantile(double level) const {
  if (std::isnan(level)) return level;
  if (level <= 0) return 0;
  const auto after = std::ranges::lower_bound(points_, level, {}, &Point::probability);
  if (after == points_.end()) return std::numeric_limits<double>::infinity();
  const Point& before = *std::prev(after);
  const double part = (level - before.probability) / (after->probability - before.probability);
  return path_->where(&Knot::volume, std::lerp(before.expected, after->expected, part)).seconds;
}

}  // namespace durcast
