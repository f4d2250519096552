#include "horizon/outcome_histogram.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace durcast::detail {

double value_at_share(const OutcomeShares& shares, double share) {
  const std::size_t bin = bin_of(shares, share);
  const double mass = std::max(double{shares[bin + 1]} - shares[bin], 1e-30);
  const double part = std::clamp((share - shares[bin]) / mass, 0.0, 1.0);
  return std::lerp(bin_edges[bin], bin_edges[bin + 1], part);
}

OutcomeHistogram::Masses OutcomeHistogram::prior(double median, double scale_below,
                                                 double scale_above, double outcomes) noexcept {
  const auto cdf = [=](double z) {
    const double t = (z - median) / (z < median ? scale_below : scale_above);
    const double x = t / std::sqrt(1 + t * t / 4);
    return 0.5 + 0.375 * x * (1 - x * x / 12);
  };
  const double factor = outcomes / (cdf(bin_edges.back()) - cdf(bin_edges.front()));
  Masses masses;
  for (std::size_t bin = 0; bin < outcome_bins; ++bin)
    masses[bin] = static_cast<float>(factor * (cdf(bin_edges[bin + 1]) - cdf(bin_edges[bin])));
  return masses;
}

// The outcome is shared among the cell's bins as they already share its probability, which is one
// step of EM for interval-censored data (Turnbull 1976).
void OutcomeHistogram::learn(std::array<double, 2> cell, bool symmetric) {
  constexpr float forgotten = 1.0F / 2000;
  const std::size_t first = bin_of(bin_edges, cell[0]);
  const std::size_t last = bin_of(bin_edges, cell[1]);
  Masses parts;
  float total = 0;
  for (std::size_t bin = first; bin <= last; ++bin) {
    const double overlap = first == last ? 1 : part_below(bin, cell[1]) - part_below(bin, cell[0]);
    total += parts[bin] = static_cast<float>(overlap) * masses_[bin];
  }
  if (!(total > 0)) return;
  forget(forgotten);
  for (std::size_t bin = first; bin <= last; ++bin) {
    masses_[bin] += parts[bin] / (2 * total);
    masses_[symmetric ? outcome_bins - 1 - bin : bin] += parts[bin] / (2 * total);
  }
}

void OutcomeHistogram::forget(float share) {
  const Masses prior = *prior_;
  for (std::size_t bin = 0; bin < outcome_bins; ++bin)
    masses_[bin] += share * (prior[bin] - masses_[bin]);
}

OutcomeShares OutcomeHistogram::shares() const {
  // Summed from both ends, so that a symmetric histogram has exactly half below its middle.
  constexpr std::size_t middle = outcome_bins / 2;
  OutcomeShares shares;
  float below = 0;
  float above = 0;
  for (std::size_t i = 0; i < middle; ++i) {
    shares[i] = std::exchange(below, below + masses_[i]);
    shares[outcome_bins - i] = -std::exchange(above, above + masses_[outcome_bins - 1 - i]);
  }
  const float total = below + above;
  shares[middle] = below;
  for (std::size_t i = middle + 1; i <= outcome_bins; ++i) shares[i] += total;
  for (float& share : shares) share /= total;
  return shares;
}

void OutcomeHistogram::transfer(StateArchive& archive) {
  archive(masses_);
  archive.require(std::ranges::all_of(masses_, [](float mass) { return mass > 0 && mass < 1e6F; }));
}

}  // namespace durcast::detail
