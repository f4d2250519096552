#pragma once

#include <durcast/models/horizon_distribution.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// For a standardised outcome z, they are evenly spaced in asinh(2z) from −4 to 4.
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

/// The probability below a value, and the inverse. A bin's probability is spread evenly over it.
double share_below(const OutcomeShares& shares, double z);
double value_at_share(const OutcomeShares& shares, double share);

/// Learns the distribution of a standardised outcome, from a prior that never fades.
class OutcomeHistogram {
 public:
  using Masses = std::array<float, outcome_bins>;
  /// Student's t with four degrees of freedom, counting for so many outcomes.
  static Masses prior(double centre, double scale, double outcomes) noexcept;

  /// The prior must outlive it.
  explicit OutcomeHistogram(const Masses& prior) : prior_(&prior), masses_(prior) {}

  /// Takes an outcome that lay somewhere in this cell. If it is `symmetric`, half of the weight
  /// goes to the mirror image.
  void learn(std::array<double, 2> cell, bool symmetric);
  [[nodiscard]] OutcomeShares shares() const;

  void transfer(StateArchive& archive);

 private:
  const Masses* prior_;
  Masses masses_;
};

}  // namespace durcast::detail
