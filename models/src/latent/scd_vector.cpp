#include "latent/scd_update.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "latent/scd_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, node_count>;
using Vector = hn::Vec<Tag>;
using Law = ErrorLaw<double>;

HWY_INLINE Vector all(double x) { return hn::Set(Tag{}, x); }
HWY_INLINE double total(Vector x) { return hn::GetLane(hn::SumOfLanes(Tag{}, x)); }
HWY_INLINE Vector bounded_exp(Vector x) {
  return hn::Exp(Tag{}, hn::Min(hn::Max(x, all(-700)), all(700)));
}

/// Each lane reads its own piece of the table.
HWY_INLINE Vector tabulated_cdf(const Law& law, Vector u) {
  HWY_ALIGN double lanes[node_count];
  hn::Store(u, Tag{}, lanes);
  for (std::size_t j = 0; j < hn::Lanes(Tag{}); ++j) lanes[j] = law.cdf(lanes[j]);
  return hn::Load(Tag{}, lanes);
}

struct Weighed {
  Vector mass;
  Vector cdf_low;
};

/// Weibull errors have S = exp(−e^y), with y = γ (u − mode).
HWY_INLINE Weighed weigh_weibull(const LogGammaDensity<double>& density, const Wait& wait,
                                 Vector location) {
  const Vector z = bounded_exp(
      hn::Mul(all(density.gamma()), hn::Sub(all(wait.log_high - density.mode()), location)));
  const Vector survival_high = bounded_exp(hn::Neg(z));
  if (wait.log_span == 0) {
    return {hn::Mul(hn::Mul(z, all(density.gamma())), survival_high),
            hn::Sub(all(1), survival_high)};
  }
  const Vector survival_low = bounded_exp(hn::Mul(z, all(-exp(-density.gamma() * wait.log_span))));
  return {hn::Sub(survival_low, survival_high), hn::Sub(all(1), survival_low)};
}

HWY_INLINE Weighed weigh_gamma(const Law& law, const LogGammaDensity<double>& density,
                               const Wait& wait, Vector location) {
  const Vector high = hn::Sub(all(wait.log_high), location);
  const Vector cdf_high = tabulated_cdf(law, high);
  if (wait.log_span == 0) {
    const Vector y = hn::Mul(all(density.gamma()), hn::Sub(high, all(density.mode())));
    const Vector excess = hn::Sub(hn::Sub(bounded_exp(y), all(1)), y);
    return {bounded_exp(hn::NegMulAdd(all(density.kappa()), excess, all(density.log_peak()))),
            cdf_high};
  }
  const Vector cdf_low =
      wait.log_low == -infinity ? all(0) : tabulated_cdf(law, hn::Sub(all(wait.log_low), location));
  return {hn::Sub(cdf_high, cdf_low), cdf_low};
}

ScdUpdate<double> update(const Law& law, const LogGammaDensity<double>& density, const Wait& wait,
                         double centre, double spread) {
  Vector mass = all(0);
  Vector first = all(0);
  Vector second = all(0);
  Vector cdf_low = all(0);
  for (std::size_t j = 0; j < node_count; j += hn::Lanes(Tag{})) {
    const Vector node = hn::LoadU(Tag{}, &hermite_nodes[j]);
    const Vector prior = hn::LoadU(Tag{}, &hermite_weights[j]);
    const Vector location = hn::MulAdd(node, all(spread), all(centre));
    const Weighed weighed = density.kappa() == 1 ? weigh_weibull(density, wait, location)
                                                 : weigh_gamma(law, density, wait, location);
    const Vector weight = hn::Mul(prior, weighed.mass);
    mass = hn::Add(mass, weight);
    first = hn::MulAdd(weight, node, first);
    second = hn::MulAdd(weight, hn::Mul(node, node), second);
    cdf_low = hn::MulAdd(prior, weighed.cdf_low, cdf_low);
  }
  const double sum = total(mass);
  if (!(sum > Law::smallest_difference)) return scd_update_scalar(law, wait, centre, spread);
  const double mean = total(first) / sum;
  return {{log(sum), total(cdf_low), wait.log_span == 0 ? 0 : sum},
          mean,
          total(second) / sum - mean * mean};
}

double mean_factor(double spread) {
  Vector sum = all(0);
  for (std::size_t j = 0; j < node_count; j += hn::Lanes(Tag{})) {
    const Vector power = bounded_exp(hn::Mul(all(spread), hn::LoadU(Tag{}, &hermite_nodes[j])));
    sum = hn::MulAdd(hn::LoadU(Tag{}, &hermite_weights[j]), power, sum);
  }
  return total(sum);
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(update);
HWY_EXPORT(mean_factor);

ScdUpdate<double> scd_update_vector(const ErrorLaw<double>& law,
                                    const LogGammaDensity<double>& density, const Wait& wait,
                                    double centre, double spread) {
  return HWY_DYNAMIC_DISPATCH(update)(law, density, wait, centre, spread);
}

double scd_mean_factor(double spread) { return HWY_DYNAMIC_DISPATCH(mean_factor)(spread); }

}  // namespace durcast::detail
#endif
