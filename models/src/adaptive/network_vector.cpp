#include "adaptive/network.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/network_vector.cpp"
#include <hwy/foreach_target.h>

#include "numeric/lanes_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

using Tag = hn::CappedTag<float, 8>;
using Vector = hn::Vec<Tag>;
constexpr std::size_t lanes = hn::MaxLanes(Tag{});
/// The vectors in a row of components.
constexpr std::size_t row_vectors = Mixture::size / lanes;

constexpr float min_scale = 0.001F;
constexpr float scale_range = 0.95F;
/// The share of a mean square that one step keeps.
constexpr float square_memory = 0.99F;

HWY_INLINE Vector all(float x) { return hn::Set(Tag{}, x); }
HWY_INLINE float total(Vector x) { return sum_of_lanes(Tag{}, x); }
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
         all(scale_range) / (all(1) + power_of_e<6>(Tag{}, hn::Neg(load(w.raw_scales, k))));
}

void find_scales(const NetworkWeights& w, PerComponent& scales) {
  for (std::size_t k = 0; k < Mixture::size; k += lanes) store(scale_of(w, k), scales, k);
}

/// Each lane of the result is the total of one of so many vectors as there are lanes.
HWY_INLINE Vector totals(const Vector* x) {
#if HWY_TARGET == HWY_SCALAR
  return x[0];
#else
  constexpr hn::Repartition<double, Tag> wide;
  const auto pairs = [&](std::size_t i) HWY_ATTR {
    return hn::BitCast(wide, hn::InterleaveLower(Tag{}, x[i], x[i + 1]) +
                                 hn::InterleaveUpper(Tag{}, x[i], x[i + 1]));
  };
  const auto fours = [&](std::size_t i) HWY_ATTR {
    return hn::BitCast(Tag{}, hn::InterleaveLower(wide, pairs(i), pairs(i + 2))) +
           hn::BitCast(Tag{}, hn::InterleaveUpper(wide, pairs(i), pairs(i + 2)));
  };
  if constexpr (lanes == 4) return fours(0);
  return hn::ConcatLowerLower(Tag{}, fours(lanes - 4), fours(0)) +
         hn::ConcatUpperUpper(Tag{}, fours(lanes - 4), fours(0));
#endif
}

/// Σ values[i] · rows[i], in four sums so that the multiplications overlap.
template <std::size_t Size>
HWY_INLINE void weigh_rows(const std::array<float, Size>& values, const PerComponent* rows,
                           PerComponent& result) {
  Vector sums[4][row_vectors];
#pragma GCC unroll 32
  for (std::size_t i = 0; i < Size; ++i) {
    const Vector value = all(values[i]);
    for (std::size_t v = 0; v < row_vectors; ++v) {
      const Vector row = load(rows[i], v * lanes);
      sums[i % 4][v] = i < 4 ? value * row : hn::MulAdd(value, row, sums[i % 4][v]);
    }
  }
  for (std::size_t v = 0; v < row_vectors; ++v)
    store((sums[0][v] + sums[1][v]) + (sums[2][v] + sums[3][v]), result, v * lanes);
}

HWY_INLINE void take_input_logs(ForwardPass& pass) {
  for (std::size_t i = 0; i < logged_inputs; i += lanes)
    store(rough_log(Tag{}, load(pass.raw.values, i)), pass.raw.values, i);
}

HWY_INLINE void scale_inputs(const InputMoments& moments, ForwardPass& pass) {
  for (std::size_t i = 0; i < input_count; i += lanes) {
    const Vector gain = load(pass.raw.known, i) * per_root(load(moments.variance, i) + all(0.001F));
    store(limited((load(pass.raw.values, i) - load(moments.mean, i)) * gain, 4), pass.inputs, i);
  }
}

void standardise_pass(const InputMoments& moments, ForwardPass& pass) {
  take_input_logs(pass);
  scale_inputs(moments, pass);
}

// Each stage is a loop over the passes, so that one's latency hides behind the next one's work.
void forward_passes(const NetworkWeights& w, std::span<ForwardPass* const> passes,
                    const PerComponent& scales, float offset, float push) {
  for (ForwardPass* const pass : passes) weigh_rows(pass->inputs, w.to_hidden.data(), pass->hidden);
  // The activation, (u + √(1 + u²) − 1) / 2, is a smooth ramp that needs no exponential.
  for (ForwardPass* const pass : passes) {
    for (std::size_t j = 0; j < hidden_count; j += lanes) {
      const Vector u = load(pass->hidden, j) + load(w.to_hidden.back(), j);
      const Vector square = hn::MulAdd(u, u, all(1));
      const Vector half_per_root = all(0.5F) * per_root(square);
      store(hn::MulAdd(square, half_per_root, hn::MulSub(u, all(0.5F), all(0.5F))), pass->hidden,
            j);
      store(hn::MulAdd(u, half_per_root, all(0.5F)), pass->hidden_slopes, j);
    }
  }
  for (ForwardPass* const pass : passes) {
    weigh_rows(pass->hidden, w.to_levels.data(), pass->mixture.weights);
    weigh_rows(pass->hidden, w.to_moves.data(), pass->mixture.locations);
  }
  for (ForwardPass* const pass : passes) {
    Vector shifts = all(0);
    Vector tilts = all(0);
    for (std::size_t i = 0; i < input_count; i += lanes) {
      shifts = hn::MulAdd(load(pass->inputs, i), load(w.shift, i), shifts);
      tilts = hn::MulAdd(load(pass->inputs, i), load(w.tilt, i), tilts);
    }
    const Vector shift = hn::SumOfLanes(Tag{}, shifts) + all(push);
    const Vector tilt = hn::SumOfLanes(Tag{}, tilts);
    Mixture& mixture = pass->mixture;
    for (std::size_t k = 0; k < Mixture::size; k += lanes) {
      const Vector level =
          load(mixture.weights, k) + hn::MulAdd(rank_of(k), tilt, load(w.levels, k));
      const Vector scale = load(scales, k);
      const Vector move = hn::MulAdd(all(0.5F) * scale, load(mixture.locations, k),
                                     hn::Min(scale * all(1 / 0.35F), all(1)) * shift);
      store(power_of_e<4>(Tag{}, limited(level, 15)), mixture.weights, k);
      store(limited(load(w.centres, k) + all(offset) + move, 60), mixture.locations, k);
      store(scale, mixture.scales, k);
    }
  }
}

HWY_INLINE void add_to_moments(InputMoments& moments, const RawInputs& raw, float memory) {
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

void learn_from_passes(InputMoments& moments, std::span<ForwardPass* const> passes, float memory) {
  for (ForwardPass* const pass : passes.subspan(1)) take_input_logs(*pass);
  for (ForwardPass* const pass : passes) {
    if (pass != passes.front()) scale_inputs(moments, *pass);
    add_to_moments(moments, pass->raw, memory);
  }
}

HWY_INLINE void output_gradients(const ForwardPass& pass, const MixtureScore& score, float emphasis,
                                 SpellGradient& gradient) {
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
}

HWY_INLINE void hidden_gradients(const NetworkWeights& w, const ForwardPass& pass,
                                 SpellGradient& gradient) {
  Vector by_level[row_vectors];
  Vector by_move[row_vectors];
  for (std::size_t v = 0; v < row_vectors; ++v) {
    by_level[v] = load(gradient.by_level, v * lanes);
    by_move[v] = all(0.5F) * load(gradient.by_move, v * lanes);
  }
  for (std::size_t j = 0; j < hidden_count; j += lanes) {
    Vector sums[lanes];
#pragma GCC unroll 8
    for (std::size_t unit = 0; unit < lanes; ++unit) {
      sums[unit] = all(0);
      for (std::size_t v = 0; v < row_vectors; ++v) {
        sums[unit] = hn::MulAdd(by_level[v], load(w.to_levels[j + unit], v * lanes), sums[unit]);
        sums[unit] = hn::MulAdd(by_move[v], load(w.to_moves[j + unit], v * lanes), sums[unit]);
      }
    }
    store(totals(sums) * load(pass.hidden_slopes, j), gradient.by_hidden, j);
  }
}

void backward_passes(const NetworkWeights& w, std::span<ForwardPass* const> passes,
                     const MixtureScore* scores, const float* emphases, SpellGradient* gradients) {
  for (std::size_t i = 0; i < passes.size(); ++i)
    output_gradients(*passes[i], scores[i], emphases[i], gradients[i]);
  for (std::size_t i = 0; i < passes.size(); ++i) hidden_gradients(w, *passes[i], gradients[i]);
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
    const Vector per_size = per_root(hn::MulAdd(square, all(per_weight_), all(rule.damping)));
    const Vector kept = hn::MulAdd(load(weights, k), all(1 - rate * rule.shrinkage), all(1e-15F));
    store(square, squares, k);
    store(limited(hn::MulAdd(factor * all(rate) * gradient, per_size, kept), rule.limit), weights,
          k);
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

/// Steps the weights that join each of a layer's `from` values to the next layer. It takes four
/// rows at a time, so that their chains of multiplications overlap and share each load.
template <std::size_t Size>
HWY_INLINE void step_layer(Stepper stepper, const Block& block,
                           std::array<float, Size> SpellGradient::* from,
                           PerComponent SpellGradient::* by, float factor, PerComponent* weights,
                           PerComponent* squares, const StepRule& rule) {
  constexpr std::size_t rows = 4;
  std::array<PerComponent, Size> summed;
  for (std::size_t i = 0; i < Size; i += rows) {
    Vector sums[rows][row_vectors];
    for (auto& row : sums) {
      for (Vector& sum : row) sum = all(0);
    }
#pragma GCC unroll 8
    for (const SpellGradient& spell : block) {
      for (std::size_t r = 0; r < rows; ++r) {
        const Vector value = all((spell.*from)[i + r]);
        for (std::size_t v = 0; v < row_vectors; ++v)
          sums[r][v] = hn::MulAdd(value, load(spell.*by, v * lanes), sums[r][v]);
      }
    }
    for (std::size_t r = 0; r < rows; ++r) {
      for (std::size_t v = 0; v < row_vectors; ++v)
        store(all(factor) * sums[r][v], summed[i + r], v * lanes);
    }
  }
  for (std::size_t i = 0; i < Size; ++i) {
    for (std::size_t k = 0; k < Mixture::size; k += lanes)
      stepper.step(weights[i], squares[i], k, load(summed[i], k), rule, all(1));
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
  step_layer(stepper, block, &Spell::inputs, &Spell::by_hidden, 1, w.to_hidden.data(),
             v.to_hidden.data(), first_layer);
  step_layer(stepper, block, &Spell::hidden, &Spell::by_level, 1, w.to_levels.data(),
             v.to_levels.data(), second_layer);
  step_layer(stepper, block, &Spell::hidden, &Spell::by_move, 0.5F, w.to_moves.data(),
             v.to_moves.data(), second_layer);

  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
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

void decays_of(const PerComponent& rates, std::size_t count,
               const std::array<float, block_spells>& log_durations,
               std::array<float, block_spells>& durations, PerComponent* decays) {
  for (std::size_t i = 0; i < count; i += lanes)
    store(power_of_e<5>(Tag{}, load(log_durations, i)), durations, i);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < Mixture::size; k += lanes)
      store(power_of_e<5>(Tag{}, hn::Max(load(rates, k) * all(-durations[i]), all(-30))), decays[i],
            k);
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(find_scales);
HWY_EXPORT(standardise_pass);
HWY_EXPORT(learn_from_passes);
HWY_EXPORT(forward_passes);
HWY_EXPORT(backward_passes);
HWY_EXPORT(update_weights);
HWY_EXPORT(decays_of);

PerComponent Network::scales() const {
  PerComponent result;
  HWY_DYNAMIC_DISPATCH(find_scales)(weights, result);
  return result;
}

void Network::standardise(ForwardPass& pass) const {
  HWY_DYNAMIC_DISPATCH(standardise_pass)(moments, pass);
}

void Network::learn_moments(std::span<ForwardPass* const> passes, float memory) {
  HWY_DYNAMIC_DISPATCH(learn_from_passes)(moments, passes, memory);
}

void Network::forward(std::span<ForwardPass* const> passes, const PerComponent& scales,
                      float offset, float push) const {
  HWY_DYNAMIC_DISPATCH(forward_passes)(weights, passes, scales, offset, push);
}

void Network::backward(std::span<ForwardPass* const> passes, const MixtureScore* scores,
                       const float* emphases, std::size_t place) {
  HWY_DYNAMIC_DISPATCH(backward_passes)(weights, passes, scores, emphases, &block[place]);
}

void Network::update(float pace, float spread) {
  HWY_DYNAMIC_DISPATCH(update_weights)(*this, pace, spread);
}

void find_decays(const PerComponent& rates, std::size_t count,
                 const std::array<float, block_spells>& log_durations,
                 std::array<float, block_spells>& durations, PerComponent* decays) {
  HWY_DYNAMIC_DISPATCH(decays_of)(rates, count, log_durations, durations, decays);
}

}  // namespace durcast::detail
#endif
