#include "adaptive/burr_mixture.hpp"

namespace durcast::detail {
namespace {

struct BurrLaw {
  static constexpr double smallest_sum = 1e-70;
  static constexpr double log_four = 2 * std::numbers::ln2;
  static constexpr auto sums = sum_burr;

  static double log_survival(double z) { return -4 * log_add(0.0, z - log_four); }
  static double log_cdf(double z) { return z < -40 ? z : log_complement(log_survival(z)); }
  static double log_pdf(double z) { return z + 1.25 * log_survival(z); }
  static double quantile(double level) { return log(4 / sqrt(sqrt(1 - level)) - 4); }

  static double log_cell(double low, double high) {
    if (low > 0) return log_survival(low) + log_complement(log_survival(high) - log_survival(low));
    return log_cdf(high) + (low == -infinity ? 0 : log_complement(log_cdf(low) - log_cdf(high)));
  }
};

class BurrShape final : public MixtureShape<BurrLaw> {
 public:
  // One Newton step in doubles nearly always finishes what the floats began.
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override {
    const double tail = std::min(level, 1 - level);
    if (tail < 1e-4) return MixtureShape::quantile(state, level);
    const double u = rough_burr_quantile(state.mixture, static_cast<float>(level),
                                         static_cast<float>(BurrLaw::quantile(level)));
    const auto [density, cdf, survival] = sum_burr(state.mixture, u);
    const double step = (level - cdf) / density;
    const bool close = std::abs(level - cdf) < 3e-5 * tail && std::abs(step) < 1e-4;
    return close ? u + step : MixtureShape::quantile(state, level);
  }
};

}  // namespace

MixtureScore score_burr(const Mixture& mixture, double high, double span) {
  MixtureScore score = weigh_burr(mixture, high, span);
  if (score.scored.log_mass > log(BurrLaw::smallest_sum)) return score;
  score.scored.log_mass = log_sum(mixture, high, [span](double z, double scale) {
    return span == 0 ? BurrLaw::log_pdf(z) - log(scale) : BurrLaw::log_cell(z - span / scale, z);
  });
  return score;
}

const Shape& burr_shape() {
  static const BurrShape shape;
  return shape;
}

}  // namespace durcast::detail
