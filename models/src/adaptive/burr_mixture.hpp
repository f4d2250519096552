#pragma once

#include "mixture.hpp"

// A mixture of Burr distributions of the log of a wait. With z = (ln t − location) / scale, a
// component's survival is (1 + e^z / 4)^−4. A logistic's upper tail is too heavy for real waits,
// and a Weibull's too light.
namespace durcast::detail {

/// Values derived from a mixture's scales, cached because the scales seldom change.
struct alignas(32) BurrScales {
  BurrScales() = default;
  /// Every scale must be below 1.
  explicit BurrScales(const PerComponent& given);

  PerComponent scales;
  /// log₂(e) / scale: the slope of log₂(odds) with respect to u, the log of the wait.
  std::array<double, Mixture::size> rates;
  /// A component's mean over e^location.
  PerComponent mean_factors;
};

/// An interval of log waits from high − span to high, or the point `high` if the span is 0.
struct Cell {
  double high;
  double span;
};

inline constexpr std::size_t most_burr_scores = 8;

/// Scores up to `most_burr_scores` mixtures with these scales, each on its cell. The gradient with
/// respect to a location is multiplied by that component's scale.
void score_burr(const BurrScales& scales, std::span<const Mixture* const> mixtures,
                const Cell* cells, MixtureScore* scores);
MixtureScore score_burr(const Mixture& mixture, double high, double span);
const Shape& burr_shape();
/// Writes each mixture's mean wait, E e^u, to six digits.
void burr_means(const BurrScales& scales, std::span<const Mixture* const> mixtures, double* means);
using RoughPoints = std::array<float, 8>;
/// The CDF at each point, with an absolute error of up to 1e-5.
RoughPoints rough_burr_cdfs(const Mixture& mixture, const RoughPoints& points);

// The vector kernels behind the functions above. They lose their accuracy below about 1e-70.

/// As `score_burr`, but with the masses in place of their logs.
void weigh_burr(const BurrScales& scales, std::span<const Mixture* const> mixtures,
                const Cell* cells, MixtureScore* scores);
/// The density, the CDF and the survival.
std::array<double, 3> sum_burr(const Mixture& mixture, double u);
/// The quantile of one standard component.
inline double standard_burr_quantile(double level) { return log(4 / sqrt(sqrt(1 - level)) - 4); }
/// As Shape::quantiles, to seven digits. It gives NaN where that fails, as in the far tails.
void solve_burr(std::span<const ShapeState* const> states, std::span<const double> levels,
                double* const* rows);

}  // namespace durcast::detail
