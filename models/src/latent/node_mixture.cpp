#include "latent/scd.hpp"

namespace durcast::detail {

LogPoint NodeMixture::at(const ShapeState& state, double u) const {
  LogMixture mixture;
  for (std::size_t j = 0; j < node_count; ++j) {
    mixture.add(log(hermite_weights[j]), component_.at(state, u - state[1] * hermite_nodes[j]));
  }
  return mixture.total();
}

// Newton's method straight on the table needs no logs, and nearly always converges.
double NodeMixture::quantile(const ShapeState& state, double level) const {
  using Law = ErrorLaw<double>;
  double u = component_.quantile(state, level);
  for (int iteration = 0; iteration < 8 && std::abs(level - 0.5) < 0.4999; ++iteration) {
    double cdf = 0;
    double density = 0;
    for (std::size_t j = 0; j < node_count; ++j) {
      const double at_node = u - state[1] * hermite_nodes[j];
      if (!law().covers(at_node)) {
        cdf += hermite_weights[j] * law().cdf(at_node);
        continue;
      }
      const Law::Piece& piece = law().pieces()[law().piece_index(at_node)];
      cdf += hermite_weights[j] * (piece.below + Law::polynomial(piece, at_node - piece.middle));
      density += hermite_weights[j] * Law::derivative(piece, at_node - piece.middle);
    }
    const double step = (level - cdf) / density;
    if (!(std::abs(step) < 2 * law().bulk().spread)) break;
    u += step;
    if (std::abs(step) < 1e-6 * law().bulk().spread) return u;
  }
  return Shape::quantile(state, level);
}

}  // namespace durcast::detail
