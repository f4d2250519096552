#include "adaptive_linear/logistic_mixture.hpp"

namespace durcast::detail {
namespace {

struct LogisticLaw {
  static constexpr double smallest_sum = 1e-100;
  static constexpr auto sums = sum_components;

  static double log_cdf(double z) { return -log_add(0.0, -z); }
  static double log_survival(double z) { return log_cdf(-z); }
  static double log_pdf(double z) { return log_cdf(z) + log_cdf(-z); }
  static double quantile(double level) { return log(level / (1 - level)); }
};

}  // namespace

MixtureScore score_mixture(const Mixture& mixture, const Wait& wait, double log_unit) {
  const double high = wait.log_high - log_unit;
  const double span = wait.log_span;
  MixtureScore score = weigh_components(mixture, high, span);
  if (score.scored.log_mass > log(LogisticLaw::smallest_sum)) return score;
  score.scored.log_mass = log_sum(mixture, high, [span](double z, double scale) {
    if (span == 0) return LogisticLaw::log_pdf(z) - log(scale);
    return LogisticLaw::log_cdf(z) + (span == infinity ? 0
                                                       : LogisticLaw::log_cdf(span / scale - z) +
                                                             log_complement(-span / scale));
  });
  return score;
}

const Shape& mixture_shape() {
  static const MixtureShape<LogisticLaw> shape;
  return shape;
}

}  // namespace durcast::detail
