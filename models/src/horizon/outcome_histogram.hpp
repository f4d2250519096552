#pragma once

#include <algorithm>

#include <durcast/models/horizon_distribution.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// The bin edges for a standardised outcome z, evenly spaced in asinh(2z) from −4 to 4.
inline constexpr std::array<double, outcome_bins + 1> bin_edges = [] {
  constexpr double exp_of_step = 1.1331484530668263;  // exp(1/8)
  std::array<double, outcome_bins + 1> edges{};
  double power = 1;
  for (std::size_t i = 1; i <= outcome_bins / 2; ++i) {
    power *= exp_of_step;
    edges[outcome_bins / 2 + i] = (power - 1 / power) / 4;
    edges[outcome_bins / 2 - i] = -edges[outcome_bins / 2 + i];
  }
  return edges;
}();

inline constexpr std::array<double, outcome_bins> inverse_bin_widths = [] {
  std::array<double, outcome_bins> inverses{};
  for (std::size_t bin = 0; bin < outcome_bins; ++bin)
    inverses[bin] = 1 / (bin_edges[bin + 1] - bin_edges[bin]);
  return inverses;
}();

/// The last bin whose lower edge is below the value, or the first.
template <class Edges>
std::size_t bin_of(const Edges& edges, double value) {
  std::size_t bin = 0;
  for (std::size_t step = outcome_bins / 2; step > 0; step /= 2)
    bin += edges[bin + step] < value ? step : 0;
  return bin;
}

/// How much of the bin lies below this value.
inline double part_below(std::size_t bin, double z) {
  return std::clamp((z - bin_edges[bin]) * inverse_bin_widths[bin], 0.0, 1.0);
}

/// The probability below a value in this bin. A bin's probability is spread evenly over it.
inline double share_below(const OutcomeShares& shares, std::size_t bin, double z) {
  return shares[bin] + (double{shares[bin + 1]} - shares[bin]) * part_below(bin, z);
}
inline double share_below(const OutcomeShares& shares, double z) {
  return share_below(shares, bin_of(bin_edges, z), z);
}
double value_at_share(const OutcomeShares& shares, double share);

/// Learns the distribution of a standardised outcome, from a prior that never fades.
class OutcomeHistogram {
 public:
  using Masses = std::array<float, outcome_bins>;
  /// Student's t with four degrees of freedom and a scale for each side of its median. The masses
  /// add up to `outcomes`, the prior's weight.
  static Masses prior(double median, double scale_below, double scale_above,
                      double outcomes) noexcept;

  /// `prior` must outlive the histogram.
  explicit OutcomeHistogram(const Masses& prior) : prior_(&prior), masses_(prior) {}

  /// Takes an outcome that lay somewhere in this cell. If it is `symmetric`, half of the weight
  /// goes to the mirror image.
  void learn(std::array<double, 2> cell, bool symmetric);
  /// Forgets this share of all that it has learnt.
  void forget(float share);
  [[nodiscard]] OutcomeShares shares() const;

  void transfer(StateArchive& archive);

 private:
  const Masses* prior_;
  Masses masses_;
};

}  // namespace durcast::detail
