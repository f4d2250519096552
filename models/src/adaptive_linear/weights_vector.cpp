#include "adaptive_linear/mixture_weights.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive_linear/weights_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, 16>;
using Vector = hn::Vec<Tag>;

/// AdaGrad's sums fade over this many spells, so its steps stop shrinking and it never stops
/// learning.
constexpr float horizon = 6000;
/// The levels fade sooner, since they are what keeps the PIT histogram flat as the day changes.
constexpr float level_horizon = 1500;
constexpr float min_scale = 0.001F;
/// Real data gives features weights below 0.5. Far larger ones would take too long to unlearn.
constexpr float max_weight = 2;

HWY_INLINE Vector all(float x) { return hn::Set(Tag{}, x); }
HWY_INLINE float total(Vector x) { return hn::GetLane(hn::SumOfLanes(Tag{}, x)); }
HWY_INLINE Vector within(Vector x, float limit) {
  return hn::Min(hn::Max(x, all(-limit)), all(limit));
}
HWY_INLINE Vector load(const std::array<float, 16>& from, std::size_t k) {
  return hn::LoadU(Tag{}, &from[k]);
}

/// Each component's centred rank, from −1.65 for the shortest to 1.65 for the longest.
HWY_INLINE Vector ranks(std::size_t k) {
  return hn::Mul(hn::Iota(Tag{}, static_cast<float>(k) - 7.5F), all(0.22F));
}
HWY_INLINE Vector mobility(Vector scale) { return hn::Min(hn::Mul(scale, all(1 / 0.35F)), all(1)); }

HWY_INLINE float dot(const Row& row, const Features& features) {
  Vector sum = all(0);
  for (std::size_t f = 0; f < feature_count; f += hn::Lanes(Tag{}))
    sum = hn::MulAdd(load(row.values, f), load(features, f), sum);
  return total(sum);
}

/// No step exceeds `rate`, and no weight `limit`, so nothing can overflow.
HWY_INLINE void ascend(Row& row, std::size_t k, Vector gradient, Vector rate, float keep,
                       float limit, float spells = horizon) {
  const Vector squared_gradients =
      hn::MulAdd(gradient, gradient,
                 hn::MulAdd(load(row.squared_gradients, k), all(1 - 1 / spells), all(1e-12F)));
  const Vector step = hn::Mul(hn::Mul(rate, gradient),
                              hn::ApproximateReciprocalSqrt(hn::Add(squared_gradients, all(0.1F))));
  hn::StoreU(squared_gradients, Tag{}, &row.squared_gradients[k]);
  hn::StoreU(within(hn::MulAdd(load(row.values, k), all(keep), step), limit), Tag{},
             &row.values[k]);
}

Mixture forward(const MixtureWeights& w, const Features& x) {
  Mixture mixture;
  const float tilt = dot(w.shared_tilt, x);
  const float shift = dot(w.shared_shift, x);
  Vector sum = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += hn::Lanes(Tag{})) {
    Vector level = load(w.levels.values, k);
    Vector move = all(0);
    for (std::size_t f = 0; f < feature_count; ++f) {
      level = hn::MulAdd(load(w.own_tilts[f].values, k), all(x[f]), level);
      move = hn::MulAdd(load(w.own_shifts[f].values, k), all(x[f]), move);
    }
    const Vector weight = hn::Exp(Tag{}, within(hn::MulAdd(ranks(k), all(tilt), level), 15));
    const Vector odds = hn::Exp(Tag{}, hn::Neg(load(w.raw_scales.values, k)));
    const Vector scale = hn::Add(hn::Div(all(max_scale), hn::Add(all(1), odds)), all(min_scale));
    const Vector location =
        hn::MulAdd(mobility(scale), hn::Add(move, all(shift)), load(w.centres.values, k));
    sum = hn::Add(sum, weight);
    hn::StoreU(weight, Tag{}, &mixture.weights[k]);
    hn::StoreU(scale, Tag{}, &mixture.scales[k]);
    hn::StoreU(within(location, 60), Tag{}, &mixture.locations[k]);
  }
  const Vector norm = all(1 / total(sum));
  for (std::size_t k = 0; k < Mixture::size; k += hn::Lanes(Tag{})) {
    hn::StoreU(hn::Mul(load(mixture.weights, k), norm), Tag{}, &mixture.weights[k]);
  }
  return mixture;
}

void backward(MixtureWeights& w, const Features& x, const Mixture& mixture,
              const MixtureScore& score, float spread, float decay) {
  Vector tilt = all(0);
  Vector shift = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += hn::Lanes(Tag{})) {
    const Vector share = load(score.responsibility, k);
    const Vector scale = load(mixture.scales, k);
    const Vector by_level = hn::Sub(share, load(mixture.weights, k));
    const Vector by_move = hn::Mul(hn::Mul(share, load(score.by_location, k)), mobility(scale));
    const Vector by_raw_scale =
        hn::Mul(hn::Mul(share, load(score.by_log_scale, k)),
                hn::NegMulAdd(scale, all(1 / (max_scale + min_scale)), all(1)));
    ascend(w.levels, k, by_level, all(0.4F), 1 - 1e-5F, 12, level_horizon);
    ascend(w.centres, k, by_move, hn::Mul(all(0.07F * spread), mobility(scale)), 1, 50);
    ascend(w.raw_scales, k, by_raw_scale, all(0.4F), 1, 7);
    for (std::size_t f = 0; f < feature_count; ++f) {
      ascend(w.own_tilts[f], k, hn::Mul(by_level, all(x[f])), all(0.04F), 1 - decay, max_weight);
      ascend(w.own_shifts[f], k, hn::Mul(by_move, all(x[f])), all(0.03F), 1 - decay, max_weight);
    }
    tilt = hn::MulAdd(by_level, ranks(k), tilt);
    shift = hn::Add(shift, by_move);
  }
  const Vector by_tilt = all(total(tilt));
  const Vector by_shift = all(total(shift));
  for (std::size_t f = 0; f < feature_count; f += hn::Lanes(Tag{})) {
    ascend(w.shared_tilt, f, hn::Mul(by_tilt, load(x, f)), all(0.005F), 1 - 3e-5F, max_weight);
    ascend(w.shared_shift, f, hn::Mul(by_shift, load(x, f)), all(0.02F), 1 - 3e-5F, max_weight);
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(forward);
HWY_EXPORT(backward);

Mixture mix(const MixtureWeights& weights, const Features& features) {
  return HWY_DYNAMIC_DISPATCH(forward)(weights, features);
}

void learn(MixtureWeights& weights, const Features& features, const Mixture& mixture,
           const MixtureScore& score, float spread, float decay) {
  HWY_DYNAMIC_DISPATCH(backward)(weights, features, mixture, score, spread, decay);
}

}  // namespace durcast::detail
#endif
