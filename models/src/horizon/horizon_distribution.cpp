#include <algorithm>
#include <cmath>
#include <limits>

#include <durcast/models/horizon_distribution.hpp>

#include "horizon/outcome_histogram.hpp"

namespace durcast {
namespace detail {
namespace {

using enum OutcomeScale::Kind;
constexpr double lowest_z = -std::numeric_limits<double>::infinity();

/// Standardises a positive total on a square-root scale, which stabilises its variance.
double standardised_total(const OutcomeScale& scale, double total) {
  return (std::sqrt(total * (1 - scale.none) / scale.mean) - 1) / scale.spread;
}

/// The standardised log return of a relative price move.
double standardised_move(const OutcomeScale& scale, double move) {
  return move > -1 ? std::log1p(move) / scale.spread : lowest_z;
}

/// The histogram's mass at standardised values that match no positive total. It is excluded.
double impossible_share(const OutcomeScale& scale, const OutcomeShares& shares) {
  return scale.kind == amount ? share_below(shares, -1 / scale.spread) : 0;
}

/// The probability of a standardised value below this one, or of no trade at all.
double probability_below(const OutcomeScale& scale, const OutcomeShares& shares, double z) {
  const double impossible = impossible_share(scale, shares);
  return scale.none + (1 - scale.none) * (share_below(shares, z) - impossible) / (1 - impossible);
}

}  // namespace

std::array<double, 2> OutcomeScale::cell_of(double outcome) const {
  if (kind == log_return) {
    const double move = std::expm1(outcome);
    return {standardised_move(*this, move - tick / 2), standardised_move(*this, move + tick / 2)};
  }
  if (kind == amount) {
    const double z = standardised_total(*this, outcome);
    return {z, z};
  }
  return {outcome <= 1 ? lowest_z : standardised_total(*this, outcome - 0.5),
          standardised_total(*this, outcome + 0.5)};
}

double OutcomeScale::cdf(const OutcomeShares& shares, double outcome) const {
  if (std::isnan(outcome)) return outcome;
  if (kind == log_return) {
    if (tick == 0) return share_below(shares, outcome / spread);
    // A return that was printed with a few digits still counts as its own tick.
    constexpr double rounding = 1e-3;
    const double ticks = std::floor(std::expm1(outcome) / tick + rounding);
    return share_below(shares, standardised_move(*this, (ticks + 0.5) * tick));
  }
  if (outcome < 0) return 0;
  if (kind == count) outcome = std::floor(outcome);
  if (outcome == 0 || none == 1) return none;
  return probability_below(*this, shares, cell_of(outcome)[1]);
}

double OutcomeScale::quantile(const OutcomeShares& shares, double level) const {
  if (std::isnan(level)) return level;
  if (kind == log_return) {
    const double smooth = spread * value_at_share(shares, level);
    if (tick == 0) return smooth;
    const double ticks = std::max(std::round(std::expm1(smooth) / tick), 1 - std::ceil(1 / tick));
    return ticks == 0 ? 0 : std::log1p(ticks * tick);
  }
  if (std::min(level, 1.0) <= none) return 0;
  const double share = std::lerp(impossible_share(*this, shares), 1.0, (level - none) / (1 - none));
  const double root = std::max(0.0, 1 + spread * value_at_share(shares, share));
  const double total = mean / (1 - none) * root * root;
  return kind == count ? std::max(1.0, std::round(total)) : total;
}

}  // namespace detail

Score HorizonDistribution::score(double outcome, double draw) const {
  using enum detail::OutcomeScale::Kind;
  // A continuous outcome is given a narrow cell, whose probability over its width is the density.
  constexpr double narrow = 1e-3;
  std::array cell = scale_.cell_of(outcome);
  double width = scale_.kind == count ? 1 : scale_.tick;
  if (scale_.kind == log_return && width == 0) {
    width = narrow * scale_.spread;
    cell[1] += narrow;
  } else if (scale_.kind == amount) {
    width = narrow * outcome;
    cell[1] = scale_.cell_of(outcome + width)[1];
  }
  double low = 0;
  double high = scale_.none;
  if (scale_.kind != log_return && outcome <= 0) {
    width = 1;
  } else if (scale_.none == 1) {
    low = 1;
  } else {
    low = detail::probability_below(scale_, shares_, cell[0]);
    high = detail::probability_below(scale_, shares_, cell[1]);
  }
  constexpr double least = 1e-12;
  return {std::clamp(std::lerp(low, high, draw), least, 1 - least),
          std::log(std::max(high - low, least) / width)};
}

// Caps this CDF at the shorter horizon's. Each bin edge is capped by the shorter CDF at the
// previous edge, so that the order also holds between edges.
void HorizonDistribution::keep_above(const HorizonDistribution& shorter) {
  const detail::OutcomeScale& other = shorter.scale_;
  if (other.none == 1 || scale_.none == 1) return;
  scale_.none = std::min(scale_.none, other.none);
  const double roots = std::sqrt(scale_.mean * (1 - other.none) / (other.mean * (1 - scale_.none)));
  const double impossible = detail::impossible_share(scale_, shares_);
  const double other_impossible = detail::impossible_share(other, shorter.shares_);
  // No edge may fall below the impossible mass, or that mass would shrink and raise the rest of the
  // CDF.
  for (float& share : shares_) share = std::max(share, static_cast<float>(impossible));
  // Converts an upper-tail share of the shorter's histogram to one of this histogram.
  const double slope =
      (1 - impossible) * (1 - other.none) / ((1 - scale_.none) * (1 - other_impossible));
  for (std::size_t edge = 1, bin = 0; edge < detail::outcome_bins; ++edge) {
    const double root = std::max(0.0, 1 + scale_.spread * detail::bin_edges[edge - 1]);
    const double z = (roots * root - 1) / other.spread;
    if (z > detail::bin_edges.back()) break;
    while (detail::bin_edges[bin + 1] < z) ++bin;
    const double most = 1 - slope * (1 - detail::share_below(shorter.shares_, bin, z));
    shares_[edge] = std::min(shares_[edge], static_cast<float>(std::max(most, impossible)));
  }
}

void HorizonDistribution::transfer(detail::StateArchive& archive) {
  archive(scale_.kind, scale_.spread, scale_.mean, scale_.none, scale_.tick, shares_);
  archive.require(scale_.kind <= detail::OutcomeScale::Kind::amount);
}

}  // namespace durcast
