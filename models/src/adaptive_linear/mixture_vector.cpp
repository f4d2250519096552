#include "adaptive_linear/logistic_mixture.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive_linear/mixture_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, Mixture::size>;
using Narrow = hn::Rebind<float, Tag>;
using Vector = hn::Vec<Tag>;

HWY_INLINE Vector all(double x) { return hn::Set(Tag{}, x); }
HWY_INLINE double total(Vector x) { return hn::GetLane(hn::SumOfLanes(Tag{}, x)); }
HWY_INLINE Vector within(Vector x, double limit) {
  return hn::Min(hn::Max(x, all(-limit)), all(limit));
}
HWY_INLINE Vector load(const PerComponent& from, std::size_t k) {
  return hn::PromoteTo(Tag{}, hn::LoadU(Narrow{}, &from[k]));
}
HWY_INLINE void store(Vector x, PerComponent& to, std::size_t k) {
  hn::StoreU(hn::DemoteTo(Narrow{}, x), Narrow{}, &to[k]);
}

/// Both tails of the standard logistic, each computed directly.
struct Logistic {
  HWY_INLINE explicit Logistic(Vector z) {
    const Vector odds = hn::Exp(Tag{}, within(z, 300));
    upper = hn::Div(all(1), hn::Add(all(1), odds));
    lower = hn::Mul(odds, upper);
  }
  Vector lower;
  Vector upper;
};

// With F the logistic CDF, F(b) − F(a) = F(b) (1 − F(a)) (1 − e^(a−b)), in which nothing cancels.
MixtureScore weigh(const Mixture& mixture, double high, double span) {
  MixtureScore score;
  HWY_ALIGN double masses[Mixture::size];
  Vector weight_sum = all(0);
  Vector mass_sum = all(0);
  Vector cdf_sum = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += hn::Lanes(Tag{})) {
    const Vector weight = load(mixture.weights, k);
    const Vector rate = hn::Div(all(1), load(mixture.scales, k));
    const Vector b = hn::Mul(hn::Sub(all(high), load(mixture.locations, k)), rate);
    const Logistic at_high(b);
    Logistic at_low = at_high;
    Vector a = b;
    Vector width = rate;
    Vector narrowing = all(1);
    if (span != 0) {
      const Vector reach = hn::Mul(all(std::min(span, 1e6)), rate);
      a = hn::Sub(b, reach);
      at_low = Logistic(a);
      width = hn::Neg(hn::Expm1(Tag{}, hn::Neg(hn::Min(reach, all(50)))));
      narrowing = hn::Div(hn::Mul(reach, hn::Sub(all(1), width)), width);
    }
    const Vector mass = hn::Mul(hn::Mul(weight, width), hn::Mul(at_high.lower, at_low.upper));
    hn::Store(mass, Tag{}, masses + k);
    weight_sum = hn::Add(weight_sum, weight);
    mass_sum = hn::Add(mass_sum, mass);
    cdf_sum = hn::MulAdd(weight, at_low.lower, cdf_sum);
    store(hn::Mul(hn::Sub(at_high.lower, at_low.upper), rate), score.by_location, k);
    // Limited, so that one outlier cannot throw a scale wide open.
    store(within(hn::Sub(hn::MulSub(a, at_low.lower, narrowing), hn::Mul(b, at_high.upper)), 6),
          score.by_log_scale, k);
  }
  const double mass = total(mass_sum);
  for (std::size_t k = 0; k < Mixture::size; k += hn::Lanes(Tag{})) {
    // The floor keeps the squares of gradients clear of denormal floats, which are slow.
    store(hn::Max(hn::Mul(hn::Load(Tag{}, masses + k), all(1 / mass)), all(1e-8)),
          score.responsibility, k);
  }
  const double norm = 1 / total(weight_sum);
  score.scored = {log(mass * norm), total(cdf_sum) * norm, span == 0 ? 0 : mass * norm};
  return score;
}

std::array<double, 3> sum_at(const Mixture& mixture, double u) {
  Vector weight_sum = all(0);
  Vector density = all(0);
  Vector lower = all(0);
  Vector upper = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += hn::Lanes(Tag{})) {
    const Vector weight = load(mixture.weights, k);
    const Vector rate = hn::Div(all(1), load(mixture.scales, k));
    const Logistic tails(hn::Mul(hn::Sub(all(u), load(mixture.locations, k)), rate));
    weight_sum = hn::Add(weight_sum, weight);
    density = hn::MulAdd(hn::Mul(weight, rate), hn::Mul(tails.lower, tails.upper), density);
    lower = hn::MulAdd(weight, tails.lower, lower);
    upper = hn::MulAdd(weight, tails.upper, upper);
  }
  const double norm = 1 / total(weight_sum);
  return {total(density) * norm, total(lower) * norm, total(upper) * norm};
}

// A component's mean is e^location · π s / sin(π s).
double mean_of(const Mixture& mixture) {
  Vector weight_sum = all(0);
  Vector sum = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += hn::Lanes(Tag{})) {
    const Vector weight = load(mixture.weights, k);
    const Vector angle = hn::Mul(all(std::numbers::pi), load(mixture.scales, k));
    const Vector median = hn::Exp(Tag{}, load(mixture.locations, k));
    weight_sum = hn::Add(weight_sum, weight);
    sum = hn::MulAdd(hn::Mul(weight, median), hn::Div(angle, hn::Sin(Tag{}, angle)), sum);
  }
  return total(sum) / total(weight_sum);
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(weigh);
HWY_EXPORT(sum_at);
HWY_EXPORT(mean_of);

MixtureScore weigh_components(const Mixture& mixture, double high, double span) {
  return HWY_DYNAMIC_DISPATCH(weigh)(mixture, high, span);
}

std::array<double, 3> sum_components(const Mixture& mixture, double u) {
  return HWY_DYNAMIC_DISPATCH(sum_at)(mixture, u);
}

double mixture_mean(const Mixture& mixture) { return HWY_DYNAMIC_DISPATCH(mean_of)(mixture); }

}  // namespace durcast::detail
#endif
