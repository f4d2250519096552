#include "adaptive/burr_mixture.hpp"

#include "numeric/in_lanes.hpp"

namespace durcast::detail {
namespace {

struct BurrLaw {
  static constexpr double smallest_sum = 1e-70;
  static constexpr double log_four = 2 * std::numbers::ln2;
  static constexpr auto sums = sum_burr;

  static double log_survival(double z) { return -4 * log_add(0.0, z - log_four); }
  static double log_cdf(double z) { return z < -40 ? z : log_complement(log_survival(z)); }
  static double log_pdf(double z) { return z + 1.25 * log_survival(z); }
  static constexpr auto quantile = standard_burr_quantile;

  static double log_cell(double low, double high) {
    if (low > 0) return log_survival(low) + log_complement(log_survival(high) - log_survival(low));
    return log_cdf(high) + (low == -infinity ? 0 : log_complement(log_cdf(low) - log_cdf(high)));
  }
};

class BurrShape final : public MixtureShape<BurrLaw> {
 public:
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override {
    double u = 0;
    const ShapeState* const only = &state;
    double* const row = &u;
    quantiles({&only, 1}, {&level, 1}, &row);
    return u;
  }

  void quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                 double* const* rows) const override {
    solve_burr(states, levels, rows);
    for (std::size_t i = 0; i < states.size(); ++i) {
      for (std::size_t j = 0; j < levels.size(); ++j) {
        if (std::isnan(rows[i][j])) rows[i][j] = MixtureShape::quantile(*states[i], levels[j]);
      }
    }
  }
};

}  // namespace

void score_burr(const BurrScales& scales, std::span<const Mixture* const> mixtures,
                const Cell* cells, MixtureScore* scores) {
  weigh_burr(scales, mixtures, cells, scores);
  std::array<double, most_burr_scores> logs{};
  for (std::size_t i = 0; i < mixtures.size(); ++i) logs[i] = scores[i].scored.log_mass;
  take_logs(logs.data(), mixtures.size());
  for (std::size_t i = 0; i < mixtures.size(); ++i) {
    const auto log_term = [span = cells[i].span](double z, double scale) {
      return span == 0 ? BurrLaw::log_pdf(z) - log(scale) : BurrLaw::log_cell(z - span / scale, z);
    };
    double& log_mass = scores[i].scored.log_mass;
    log_mass =
        log_mass > BurrLaw::smallest_sum ? logs[i] : log_sum(*mixtures[i], cells[i].high, log_term);
  }
}

MixtureScore score_burr(const Mixture& mixture, double high, double span) {
  MixtureScore score;
  const Mixture* const only = &mixture;
  const Cell cell{high, span};
  score_burr(BurrScales(mixture.scales), {&only, 1}, &cell, &score);
  return score;
}

const Shape& burr_shape() {
  static const BurrShape shape;
  return shape;
}

}  // namespace durcast::detail
