#pragma once

#include "bursts/burst_layout.hpp"
#include "bursts/log_normal_burst.hpp"
#include "shape.hpp"

namespace durcast::detail {

template <class T>
using Bursts = std::array<LogNormalBurst<T>, burst_kinds>;

/// The probabilities that a wait is an ordinary one, and a burst of each kind.
template <class T>
struct BurstWeights {
  T ordinary{};
  std::array<T, burst_kinds> bursts{};
};

/// The bursts' part of the mean wait, in seconds.
template <class T>
T mean_of_bursts(const Bursts<T>& bursts, const BurstWeights<T>& weights) {
  return weights.bursts[0] * bursts[0].mean() + weights.bursts[1] * bursts[1].mean();
}

/// A burst model's forecast: the error law, scaled by an ordinary wait's mean, mixed with the
/// bursts.
class BurstShape final : public Shape {
 public:
  BurstShape(ErrorLaw<double> law, const Bursts<double>& bursts);

  [[nodiscard]] const ErrorLaw<double>& law() const { return ordinary_.law(); }
  /// `location` is the log of an ordinary wait's mean in seconds. The whole is then stretched by
  /// e^log_pace.
  [[nodiscard]] Distribution forecast(double location, double log_pace,
                                      const BurstWeights<double>& weights) const;
  /// The bursts' part of the CDF.
  [[nodiscard]] double cdf_of_bursts(double log_seconds,
                                     const BurstWeights<double>& weights) const {
    double cdf = 0;
    for (std::size_t kind = 0; kind < burst_kinds; ++kind)
      cdf += weights.bursts[kind] * bursts_[kind].cdf(log_seconds).cdf;
    return cdf;
  }

  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override;
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override;
  void quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                 double* const* rows) const override;

 private:
  /// A component's quantiles in the middles of equal steps of probability.
  using QuantileGrid = std::array<double, 32>;

  struct RootSearch;

  [[nodiscard]] CdfPoint ordinary_cdf(double u) const;
  [[nodiscard]] CdfPoint mixture_cdf(const ShapeState& state, double u) const;
  [[nodiscard]] double guess(const ShapeState& state, double level) const;
  void finish(std::span<RootSearch> searches) const;

  ScaledLaw ordinary_;
  Bursts<double> bursts_;
  /// A step of the root search that is shorter than this is its last.
  double last_step_;
  QuantileGrid ordinary_quantiles_{};
  QuantileGrid normal_quantiles_{};
};

}  // namespace durcast::detail
