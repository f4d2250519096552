// Tests of the whole empirical distribution, with their asymptotic p-values.

#include <algorithm>

#include <models/evaluation.hpp>

#include "numeric/special.hpp"

namespace durcast::detail {
namespace {

using std::numbers::pi;

double kolmogorov_tail(double x) {
  if (x < 0.2) return 1;
  double sum = 0;
  for (int k = 1; k <= 100; ++k) sum += (k % 2 == 1 ? 2 : -2) * exp(-2 * square(k * x));
  return std::clamp(sum, 0.0, 1.0);
}

/// P(Σ χ²ₖ / rootₖ > x), where the roots are the zeros of `determinant` (Smirnov 1937).
template <class Root, class Determinant>
double quadratic_form_tail(double x, const Root& root, const Determinant& determinant) {
  constexpr int nodes = 64;
  double sum = 0;
  for (int k = 1; k < 400 && x * (root(k) - root(1)) < 80; k += 2) {
    // Gauss–Chebyshev quadrature absorbs the singularities at both roots.
    const double half = (root(k + 1) - root(k)) / 2;
    for (int node = 0; node < nodes; ++node) {
      const double angle = pi * (node + 0.5) / nodes;
      const double y = root(k) + half * (1 - std::cos(angle));
      sum += (k % 4 == 1 ? 1 : -1) * half * std::sin(angle) * exp(-x * y / 2) /
             (y * sqrt(-determinant(y)) * nodes);
    }
  }
  return std::clamp(sum, 0.0, 1.0);
}

}  // namespace

UniformityTests test_uniformity(Column pits) {
  std::vector<double> sorted(pits.begin(), pits.end());
  std::ranges::sort(sorted);
  const auto n = static_cast<double>(sorted.size());
  double largest_gap = 0;
  double squared_gaps = 1 / (12 * n);
  double weighted_gaps = 0;
  double rank = 0.5;
  for (const double z : sorted) {
    largest_gap = std::max(largest_gap, std::abs(z - rank / n) + 0.5 / n);
    squared_gaps += square(z - rank / n);
    weighted_gaps -= 1 + 2 * (rank * log(z) + (n - rank) * log1p(-z)) / n;
    rank += 1;
  }
  // The factor is Stephens' (1970), for finite samples.
  return {{largest_gap, kolmogorov_tail(largest_gap * (sqrt(n) + 0.12 + 0.11 / sqrt(n)))},
          {weighted_gaps, quadratic_form_tail(
                              weighted_gaps, [](int k) { return k * (k + 1.0); },
                              [](double y) { return -std::cos(pi * sqrt(0.25 + y)) / (pi * y); })},
          {squared_gaps, quadratic_form_tail(
                             squared_gaps, [](int k) { return square(k * pi); },
                             [](double y) { return std::sin(sqrt(y)) / sqrt(y); })}};
}

}  // namespace durcast::detail
