#include "adaptive/network.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/network_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, 8>;
using Vector = hn::Vec<Tag>;
constexpr std::size_t lanes = hn::MaxLanes(Tag{});

constexpr float min_scale = 0.001F;
constexpr float scale_range = 0.95F;
/// The share of a mean square that one step keeps.
constexpr float square_memory = 0.99F;

HWY_INLINE Vector all(float x) { return hn::Set(Tag{}, x); }
HWY_INLINE float total(Vector x) { return hn::GetLane(hn::SumOfLanes(Tag{}, x)); }
HWY_INLINE Vector limited(Vector x, float limit) { return hn::Clamp(x, all(-limit), all(limit)); }
template <std::size_t Size>
HWY_INLINE Vector load(const std::array<float, Size>& from, std::size_t k) {
  return hn::LoadU(Tag{}, from.data() + k);
}
template <std::size_t Size>
HWY_INLINE void store(Vector x, std::array<float, Size>& to, std::size_t k) {
  hn::StoreU(x, Tag{}, to.data() + k);
}

/// 1 / √x to three digits, which is enough wherever it is used.
HWY_INLINE Vector per_root(Vector x) { return hn::ApproximateReciprocalSqrt(x); }

/// From the shortest component's −1.65 to the longest one's 1.65.
HWY_INLINE Vector rank_of(std::size_t k) {
  return hn::Iota(Tag{}, static_cast<float>(k) - 7.5F) * all(0.22F);
}
HWY_INLINE Vector scale_of(const NetworkWeights& w, std::size_t k) {
  return all(min_scale) +
         all(scale_range) / (all(1) + hn::Exp(Tag{}, hn::Neg(load(w.raw_scales, k))));
}

/// Σ values[i] · rows[i], in four sums so that the multiplications overlap.
template <std::size_t Size>
HWY_INLINE Vector weighted_sum(const std::array<float, Size>& values, const PerComponent* rows,
                               std::size_t k) {
  Vector a = all(0);
  Vector b = a;
  Vector c = a;
  Vector d = a;
  for (std::size_t i = 0; i < Size; i += 4) {
    a = hn::MulAdd(all(values[i]), load(rows[i], k), a);
    b = hn::MulAdd(all(values[i + 1]), load(rows[i + 1], k), b);
    c = hn::MulAdd(all(values[i + 2]), load(rows[i + 2], k), c);
    d = hn::MulAdd(all(values[i + 3]), load(rows[i + 3], k), d);
  }
  return (a + b) + (c + d);
}

void forward_pass(const Network& network, const RawInputs& raw, float offset, float push,
                  ForwardPass& pass) {
  const NetworkWeights& w = network.weights;
  Mixture& mixture = pass.mixture;
  for (std::size_t k = 0; k < Mixture::size; k += lanes) store(scale_of(w, k), mixture.scales, k);
  Vector shifts = all(0);
  Vector tilts = all(0);
  for (std::size_t i = 0; i < input_count; i += lanes) {
    const Vector value =
        i < logged_inputs ? hn::Log(Tag{}, load(raw.values, i)) : load(raw.values, i);
    const Vector known = load(raw.known, i);
    const Vector gain = known * per_root(load(network.moments.variance, i) + all(0.001F));
    const Vector x = limited((value - load(network.moments.mean, i)) * gain, 4);
    store(value, pass.raw.values, i);
    store(known, pass.raw.known, i);
    store(x, pass.inputs, i);
    shifts = hn::MulAdd(x, load(w.shift, i), shifts);
    tilts = hn::MulAdd(x, load(w.tilt, i), tilts);
  }
  // The activation, (u + √(1 + u²) − 1) / 2, is a smooth ramp that needs no exponential.
  for (std::size_t j = 0; j < hidden_count; j += lanes) {
    const Vector u = weighted_sum(pass.inputs, w.to_hidden.data(), j) + load(w.to_hidden.back(), j);
    const Vector square = hn::MulAdd(u, u, all(1));
    const Vector half_per_root = all(0.5F) * per_root(square);
    store(hn::MulAdd(square, half_per_root, hn::MulSub(u, all(0.5F), all(0.5F))), pass.hidden, j);
    store(hn::MulAdd(u, half_per_root, all(0.5F)), pass.hidden_slopes, j);
  }
  const Vector shift = all(total(shifts) + push);
  const Vector tilt = all(total(tilts));
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector level = weighted_sum(pass.hidden, w.to_levels.data(), k) +
                         hn::MulAdd(rank_of(k), tilt, load(w.levels, k));
    const Vector scale = load(mixture.scales, k);
    const Vector move = all(0.5F) * scale * weighted_sum(pass.hidden, w.to_moves.data(), k) +
                        hn::Min(scale * all(1 / 0.35F), all(1)) * shift;
    store(hn::Exp(Tag{}, limited(level, 15)), mixture.weights, k);

    store(limited(load(w.centres, k) + all(offset) + move, 60), mixture.locations, k);
  }
}

void add_to_moments(InputMoments& moments, const RawInputs& raw, float memory) {
  for (std::size_t i = 0; i < input_count; i += lanes) {
    const Vector known = load(raw.known, i);
    const Vector count = hn::Min(load(moments.count, i) + known, all(memory));
    const Vector rate = known / hn::Max(count, all(1));
    // The small terms here keep what would fade to nothing clear of denormal floats.
    const Vector miss = load(raw.values, i) - load(moments.mean, i) + all(1e-12F);
    store(count, moments.count, i);
    store(hn::MulAdd(rate, miss, load(moments.mean, i)), moments.mean, i);
    store((all(1) - rate) * hn::MulAdd(rate * miss, miss, load(moments.variance, i)) + all(1e-15F),
          moments.variance, i);
  }
}

void backward_pass(const NetworkWeights& w, const ForwardPass& pass, const MixtureScore& score,
                   float emphasis, SpellGradient& gradient) {
  gradient.inputs = pass.inputs;
  gradient.hidden = pass.hidden;
  Vector weight_sum = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += lanes)
    weight_sum = weight_sum + load(pass.mixture.weights, k);
  const Vector per_weight = all(emphasis / total(weight_sum));
  Vector by_shift = all(0);
  Vector by_tilt = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector share = all(emphasis) * load(score.responsibility, k);
    const Vector scale = load(pass.mixture.scales, k);
    const Vector room = all(1) - (scale - all(min_scale)) * all(1 / scale_range);
    const Vector by_level = share - per_weight * load(pass.mixture.weights, k);
    // The limits are wide: tight ones would leave the scales too small.
    const Vector by_move = share * limited(load(score.by_location, k), 4);
    store(by_level, gradient.by_level, k);
    store(by_move, gradient.by_move, k);
    store(share * limited(load(score.by_log_scale, k) * room, 8), gradient.by_raw_scale, k);
    by_shift = by_shift + by_move / hn::Max(scale, all(0.35F));
    by_tilt = hn::MulAdd(by_level, rank_of(k), by_tilt);
  }
  gradient.by_shift = total(by_shift);
  gradient.by_tilt = total(by_tilt);
  for (std::size_t j = 0; j < hidden_count; ++j) {
    Vector sum = all(0);
    for (std::size_t k = 0; k < Mixture::size; k += lanes) {
      sum = hn::MulAdd(load(gradient.by_level, k), load(w.to_levels[j], k), sum);
      sum = hn::MulAdd(all(0.5F) * load(gradient.by_move, k), load(w.to_moves[j], k), sum);
    }
    gradient.by_hidden[j] = total(sum) * pass.hidden_slopes[j];
  }
}

/// How one group of weights takes its steps.
struct StepRule {
  float rate;
  /// Added to the mean square, so that gradients far smaller than its root count for little.
  float damping;
  /// The share of a weight that it loses, for each unit of rate. Without it, idle components would
  /// drift off over millions of spells.
  float shrinkage;
  float limit;
};

class Stepper {
 public:
  HWY_INLINE Stepper(float pace, float square_weight)
      : pace_(pace), per_weight_(1 / square_weight) {}

  template <std::size_t Size>
  HWY_INLINE void step(std::array<float, Size>& weights, std::array<float, Size>& squares,
                       std::size_t k, Vector gradient, const StepRule& rule, Vector factor) const {
    const Vector square = hn::MulAdd(all(1 - square_memory) * gradient, gradient,
                                     hn::MulAdd(all(square_memory), load(squares, k), all(1e-12F)));
    const float rate = pace_ * rule.rate;
    const Vector change = factor * all(rate) * gradient *
                          per_root(hn::MulAdd(square, all(per_weight_), all(rule.damping)));
    const Vector kept = hn::MulAdd(load(weights, k), all(1 - rate * rule.shrinkage), all(1e-15F));
    store(square, squares, k);
    store(limited(kept + change, rule.limit), weights, k);
  }

 private:
  float pace_;
  float per_weight_;
};

using Block = std::array<SpellGradient, block_spells>;

template <std::size_t Size>
HWY_INLINE Vector block_sum(const Block& block, std::array<float, Size> SpellGradient::* row,
                            std::size_t k) {
  Vector sum = all(0);
  for (const SpellGradient& spell : block) sum = sum + load(spell.*row, k);
  return sum;
}

/// Steps the weights that join each of a layer's `from` values to the lanes at k of the next.
template <std::size_t Size>
HWY_INLINE void step_layer(const Stepper& stepper, const Block& block,
                           std::array<float, Size> SpellGradient::* from,
                           PerComponent SpellGradient::* by, float factor, PerComponent* weights,
                           PerComponent* squares, std::size_t k, const StepRule& rule) {
  Vector gradients[block_spells];
  for (std::size_t s = 0; s < block_spells; ++s) gradients[s] = all(factor) * load(block[s].*by, k);
  for (std::size_t i = 0; i < Size; ++i) {
    Vector sum = all(0);
    HWY_UNROLL(8)
    for (std::size_t s = 0; s < block_spells; ++s)
      sum = hn::MulAdd(all((block[s].*from)[i]), gradients[s], sum);
    stepper.step(weights[i], squares[i], k, sum, rule, all(1));
  }
}

void update_weights(Network& network, float pace, float spread) {
  constexpr StepRule first_layer{0.015F, 0.02F, 0.006F, 8};
  constexpr StepRule second_layer{0.007F, 0.02F, 0.006F, 8};
  using Spell = SpellGradient;
  NetworkWeights& w = network.weights;
  NetworkWeights& v = network.mean_squares;
  const Block& block = network.block;
  network.mean_square_weight += (1 - square_memory) * (1 - network.mean_square_weight);
  const Stepper stepper(pace, network.mean_square_weight);
  const Vector one = all(1);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    step_layer(stepper, block, &Spell::inputs, &Spell::by_hidden, 1, w.to_hidden.data(),
               v.to_hidden.data(), k, first_layer);
    step_layer(stepper, block, &Spell::hidden, &Spell::by_level, 1, w.to_levels.data(),
               v.to_levels.data(), k, second_layer);
    step_layer(stepper, block, &Spell::hidden, &Spell::by_move, 0.5F, w.to_moves.data(),
               v.to_moves.data(), k, second_layer);
    stepper.step(w.to_hidden.back(), v.to_hidden.back(), k, block_sum(block, &Spell::by_hidden, k),
                 first_layer, one);
    stepper.step(w.levels, v.levels, k, block_sum(block, &Spell::by_level, k),
                 {0.05F, 0.06F, 0.01F, 12}, one);
    stepper.step(w.centres, v.centres, k, block_sum(block, &Spell::by_move, k),
                 {0.03F, 0.06F, 0, 50}, scale_of(w, k) * all(std::max(spread, 1.0F)));
    stepper.step(w.raw_scales, v.raw_scales, k, block_sum(block, &Spell::by_raw_scale, k),
                 {0.11F, 0.06F, 0.005F, 7}, one);
  }
  for (std::size_t i = 0; i < input_count; i += lanes) {
    Vector by_shift = all(0);
    Vector by_tilt = all(0);
    for (const Spell& spell : block) {
      by_shift = hn::MulAdd(all(spell.by_shift), load(spell.inputs, i), by_shift);
      by_tilt = hn::MulAdd(all(spell.by_tilt), load(spell.inputs, i), by_tilt);
    }
    stepper.step(w.shift, v.shift, i, by_shift, {0.0015F, 0.06F, 0.05F, 2}, one);
    stepper.step(w.tilt, v.tilt, i, by_tilt, {0.0008F, 0.06F, 0.05F, 2}, one);
  }
}

void decay_sums(PerComponent& sums, const PerComponent& rates, float time) {
  for (std::size_t k = 0; k < sums.size(); k += lanes)
    store(load(sums, k) * hn::Exp(Tag{}, hn::Max(load(rates, k) * all(-time), all(-30))), sums, k);
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(forward_pass);
HWY_EXPORT(add_to_moments);
HWY_EXPORT(backward_pass);
HWY_EXPORT(update_weights);
HWY_EXPORT(decay_sums);

void Network::forward(const RawInputs& raw, float offset, float push, ForwardPass& pass) const {
  HWY_DYNAMIC_DISPATCH(forward_pass)(*this, raw, offset, push, pass);
}

void Network::learn_moments(const ForwardPass& pass, float memory) {
  HWY_DYNAMIC_DISPATCH(add_to_moments)(moments, pass.raw, memory);
}

void Network::backward(const ForwardPass& pass, const MixtureScore& score, float emphasis,
                       std::size_t place) {
  HWY_DYNAMIC_DISPATCH(backward_pass)(weights, pass, score, emphasis, block[place]);
}

void Network::update(float pace, float spread) {
  HWY_DYNAMIC_DISPATCH(update_weights)(*this, pace, spread);
}

void decay(PerComponent& sums, const PerComponent& rates, float time) {
  HWY_DYNAMIC_DISPATCH(decay_sums)(sums, rates, time);
}

}  // namespace durcast::detail
#endif
