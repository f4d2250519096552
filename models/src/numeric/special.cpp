#include "numeric/special.hpp"

#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/polygamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>

#include <models/random.hpp>

#include "numeric/math_policy.hpp"

namespace durcast::detail {

using std::numbers::sqrt2;

double log_gamma(double x) { return boost::math::lgamma(x, MathPolicy{}); }
double digamma(double x) { return boost::math::digamma(x, MathPolicy{}); }
double trigamma(double x) { return boost::math::trigamma(x, MathPolicy{}); }

Dual log_gamma(const Dual& x) { return chain(log_gamma(x.value), x, digamma(x.value)); }
Dual digamma(const Dual& x) { return chain(digamma(x.value), x, trigamma(x.value)); }
Dual trigamma(const Dual& x) {
  return chain(trigamma(x.value), x, boost::math::polygamma(2, x.value, MathPolicy{}));
}

double log_normal_cdf(double z) {
  if (z > 0) return log1p(-0.5 * std::erfc(z / sqrt2));
  if (z > -30) return log(0.5 * std::erfc(-z / sqrt2));
  // The asymptotic series of Mills' ratio, where erfc is about to underflow.
  const double s = 1 / (z * z);
  return -0.5 * z * z - log(-z) - log_sqrt_two_pi +
         log1p(-s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s * (1 - 9 * s)))));
}

Dual log_normal_cdf(const Dual& z) {
  const double value = log_normal_cdf(z.value);
  return chain(value, z, exp(-0.5 * square(z.value) - log_sqrt_two_pi - value));
}

double normal_quantile(double level) {
  return -sqrt2 * boost::math::erfc_inv(2 * level, MathPolicy{});
}

double normal_draw(std::uint64_t key, std::uint64_t counter) {
  return normal_quantile(uniform_draw(key, counter));
}

}  // namespace durcast::detail
