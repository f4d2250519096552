#include "shape.hpp"

namespace durcast::detail {

double Shape::quantile(const ShapeState& state, double level) const {
  return level < 0.5 ? solve(state, Tail::lower, log(level))
                     : solve(state, Tail::upper, log1p(-level));
}

// Newton's method on ln(−ln P), which is close to a straight line in u for every tail here. It
// widens its steps until the root is bracketed, and bisects if a step would leave the bracket.
double Shape::solve(const ShapeState& state, Tail tail, double log_probability,
                    double guess) const {
  const double sign = tail == Tail::lower ? -1 : 1;
  double low = -infinity;
  double high = infinity;
  double longest = 2;
  double u = guess;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const LogPoint point = at(state, u);
    const double log_tail = tail == Tail::lower ? point.lower : point.upper;
    const double excess = sign * log(log_tail / log_probability);
    if (excess == 0) return u;
    (excess > 0 ? high : low) = u;
    const double step = excess * log_tail / exp(point.density - log_tail);
    if (std::abs(step) < 1e-11 && std::abs(excess) < 1e-7) return u + step;
    if (std::abs(step) < longest) {
      u += step;
    } else {
      u -= std::copysign(longest, excess);
      longest *= 2;
    }
    if (!(u > low && u < high)) {
      u = std::isfinite(high - low) ? (low + high) / 2 : u - std::copysign(longest, excess);
    }
    if (high - low < 1e-14) break;
  }
  return u;
}

ScaledLaw::ScaledLaw(ErrorLaw<double> law, std::span<const double> levels) : law_(std::move(law)) {
  for (const double level : levels) known_quantiles_.emplace_back(level, quantile({}, level));
}

LogPoint ScaledLaw::at(const ShapeState& /*state*/, double u) const {
  const auto [lower, upper] = law_.log_tails(u);
  return {law_.log_density(u), lower, upper};
}

double ScaledLaw::quantile(const ShapeState& state, double level) const {
  for (const auto& [known_level, u] : known_quantiles_) {
    if (known_level == level) return u;
  }
  return Shape::quantile(state, level);
}

}  // namespace durcast::detail
