#include "adaptive/network.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/network_vector.cpp"
#include <hwy/foreach_target.h>

#include "adaptive/row_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

using Tag = TagOf<float>;
using Vector = hn::Vec<Tag>;
using Floats = Row<float>;
constexpr std::size_t lanes = Floats::lanes;

constexpr float min_scale = 0.001F;
constexpr float scale_range = 0.95F;
/// The share of a mean square that one step keeps.
constexpr float square_memory = 0.99F;

/// Each component's centred rank, from −1.65 for the shortest to 1.65 for the longest.
constexpr PerComponent ranks = [] {
  PerComponent each{};
  for (std::size_t k = 0; k < each.size(); ++k) each[k] = (static_cast<float>(k) - 7.5F) * 0.22F;
  return each;
}();

template <std::size_t Size>
HWY_INLINE Row<float, Size> limited(const Row<float, Size>& x, float limit) {
  return within(x, -limit, limit);
}

void find_scales(const NetworkWeights& w, PerComponent& scales) {
  (min_scale + scale_range / (1 + e_to<5>(0 - Row(w.raw_scales)))).store(scales);
}

HWY_INLINE void take_logs(float* values, std::size_t count) {
  for (std::size_t i = 0; i < count; i += lanes)
    hn::StoreU(rough_log(Tag{}, hn::LoadU(Tag{}, values + i)), Tag{}, values + i);
}

HWY_INLINE void scale_inputs(const InputMoments& moments, ForwardPass& pass) {
  const auto gain = Row(pass.raw.known) * per_root(Row(moments.variance) + 0.001F);
  limited((Row(pass.raw.values) - Row(moments.mean)) * gain, 4).store(pass.inputs);
}

void standardise_pass(const InputMoments& moments, ForwardPass& pass) {
  take_logs(pass.raw.values.data(), logged_inputs);
  scale_inputs(moments, pass);
}

HWY_INLINE void add_to_moments(InputMoments& moments, const RawInputs& raw, float memory) {
  const Row known(raw.known);
  const auto count = lesser(Row(moments.count) + known, memory);
  count.store(moments.count);
  const auto rate = known / greater(count, 1);
  // The tiny terms keep decaying values from becoming denormal floats, which are slow.
  const auto miss = Row(raw.values) + 1e-12F - Row(moments.mean);
  const auto move = rate * miss;
  (Row(moments.mean) + move).store(moments.mean);
  mul_add(1 - rate, mul_add(move, miss, Row(moments.variance)), 1e-15F).store(moments.variance);
}

void learn_from_passes(InputMoments& moments, std::span<ForwardPass* const> passes,
                       std::size_t standardised, float memory) {
  for (ForwardPass* const pass : passes.subspan(standardised))
    take_logs(pass->raw.values.data(), logged_inputs);
  for (std::size_t i = 0; i < passes.size(); ++i) {
    if (i >= standardised) scale_inputs(moments, *passes[i]);
    add_to_moments(moments, passes[i]->raw, memory);
  }
}

/// For each of some passes, Σ values[i] · rows[i] over sixteen rows. The passes share each load of
/// a row, and their chains of multiplications overlap.
template <std::size_t Passes, std::size_t Size>
HWY_INLINE std::array<Floats, Passes> weigh_rows(ForwardPass* const* passes,
                                                 std::array<float, Size> ForwardPass::* values,
                                                 const PerComponent* rows, std::size_t first = 0) {
  std::array<Floats, Passes> sums;
#pragma GCC unroll 16
  for (std::size_t i = first; i < first + hidden_count; ++i) {
    const Row row(rows[i]);
#pragma GCC unroll 4
    for (std::size_t p = 0; p < Passes; ++p) {
      const float value = (passes[p]->*values)[i];
      sums[p] = i == first ? value * row : mul_add(value, row, sums[p]);
    }
  }
  return sums;
}

/// Calls `work` with four passes at a time, and then with those that are left, one by one. Either
/// way a pass has the same sums in the same order.
template <class Work>
HWY_INLINE void in_fours(std::span<ForwardPass* const> passes, const Work& work) {
  std::size_t at = 0;
  for (; at + 4 <= passes.size(); at += 4) work(std::integral_constant<std::size_t, 4>{}, at);
  for (; at < passes.size(); ++at) work(std::integral_constant<std::size_t, 1>{}, at);
}

// Each stage loops over the passes, so that the latencies of different passes overlap.
void forward_passes(const NetworkWeights& w, std::span<ForwardPass* const> passes,
                    const PerComponent& scales, float push) {
  static_assert(input_count == 2 * hidden_count);
  // The first layer is summed in two independent halves, which overlap even for a single pass.
  // `hidden_slopes` holds the second half for now.
  in_fours(passes, [&](auto count, std::size_t at) HWY_ATTR {
    ForwardPass* const* const some = &passes[at];
    const auto first = weigh_rows<count>(some, &ForwardPass::inputs, w.to_hidden.data());
    for (std::size_t p = 0; p < count; ++p) first[p].store(some[p]->hidden);
    const auto second =
        weigh_rows<count>(some, &ForwardPass::inputs, w.to_hidden.data(), hidden_count);
    for (std::size_t p = 0; p < count; ++p) second[p].store(some[p]->hidden_slopes);
  });
  // The activation, (u + √(1 + u²) − 1) / 2, is a smooth ramp that needs no exponential.
  for (ForwardPass* const pass : passes) {
    const Floats u = Row(pass->hidden) + Row(w.to_hidden.back()) + Row(pass->hidden_slopes);
    const Floats square = mul_add(u, u, 1);
    const Floats half_per_root = 0.5F * per_root(square);
    mul_add(square, half_per_root, mul_sub(u, 0.5F, 0.5F)).store(pass->hidden);
    mul_add(u, half_per_root, 0.5F).store(pass->hidden_slopes);
  }
  alignas(32) std::array<PerComponent, block_spells> moves;
  in_fours(passes, [&](auto count, std::size_t at) HWY_ATTR {
    ForwardPass* const* const some = &passes[at];
    const auto levels = weigh_rows<count>(some, &ForwardPass::hidden, w.to_levels.data());
    for (std::size_t p = 0; p < count; ++p) levels[p].store(some[p]->mixture.weights);
    const auto moved = weigh_rows<count>(some, &ForwardPass::hidden, w.to_moves.data());
    for (std::size_t p = 0; p < count; ++p) moved[p].store(moves[at + p]);
  });
  std::array<std::array<float, 4>, block_spells> shifts_and_tilts;
  for (std::size_t i = 0; i < passes.size(); ++i) {
    const Row inputs(passes[i]->inputs);
    const Vector shift = inputs.folded_with(Row(w.shift));
    const Vector tilt = inputs.folded_with(Row(w.tilt));
    store_totals(shift, tilt, shift, tilt, shifts_and_tilts[i].data());
  }
  const Row scale(scales);
  const Floats half_scale = 0.5F * scale;
  const Floats shifted = lesser(scale * (1 / 0.35F), 1);
  for (std::size_t i = 0; i < passes.size(); ++i) {
    Mixture& mixture = passes[i]->mixture;
    const Floats level =
        Row(mixture.weights) + mul_add(Row(ranks), shifts_and_tilts[i][1], Row(w.levels));
    e_to<3>(limited(level, 15)).store(mixture.weights);
    const Floats move =
        mul_add(half_scale, Row(moves[i]), shifted * (shifts_and_tilts[i][0] + push));
    lesser(limited(Row(mixture.locations) + passes[i]->offset + move, 60), passes[i]->ceiling)
        .store(mixture.locations);
    scale.store(mixture.scales);
  }
}

HWY_INLINE void output_gradients(std::span<ForwardPass* const> passes, const MixtureScore* scores,
                                 const float* emphases, SpellGradient* gradients) {
  // The passes all have the same scales.
  const Row scale(passes.front()->mixture.scales);
  const Floats room = neg_mul_add(scale - min_scale, 1 / scale_range, 1);
  const Floats per_scale = 1 / greater(scale, 0.35F);
  std::array<float, block_spells> per_weight;
  for (std::size_t i = 0; i < passes.size(); ++i)
    per_weight[i] = emphases[i] / Row(passes[i]->mixture.weights).total();
  for (std::size_t i = 0; i < passes.size(); ++i) {
    const ForwardPass& pass = *passes[i];
    SpellGradient& gradient = gradients[i];
    Row(pass.inputs).store(gradient.inputs);
    Row(pass.hidden).store(gradient.hidden);
    const Floats share = emphases[i] * Row(scores[i].responsibility);
    const Floats by_level = neg_mul_add(per_weight[i], Row(pass.mixture.weights), share);
    // The limits are wide: tight ones would leave the scales too small.
    const Floats by_move = share * limited(Row(scores[i].by_location), 4);
    by_level.store(gradient.by_level);
    by_move.store(gradient.by_move);
    (share * limited(Row(scores[i].by_log_scale) * room, 8)).store(gradient.by_raw_scale);
    const Vector by_shift = by_move.folded_with(per_scale);
    const Vector by_tilt = by_level.folded_with(Row(ranks));
    std::array<float, 4> totals;
    store_totals(by_shift, by_tilt, by_shift, by_tilt, totals.data());
    gradient.by_shift = totals[0];
    gradient.by_tilt = totals[1];
  }
}

HWY_INLINE void hidden_gradients(const NetworkWeights& w, SpellGradient& gradient) {
  const Row by_level(gradient.by_level);
  const Floats by_move = 0.5F * Row(gradient.by_move);
  const auto by_unit = [&](std::size_t unit) HWY_ATTR {
    return by_move.folded_with(Row(w.to_moves[unit]), by_level.folded_with(Row(w.to_levels[unit])));
  };
#pragma GCC unroll 4
  for (std::size_t j = 0; j < hidden_count; j += 4)
    store_totals(by_unit(j), by_unit(j + 1), by_unit(j + 2), by_unit(j + 3),
                 &gradient.by_hidden[j]);
}

void backward_passes(const NetworkWeights& w, std::span<ForwardPass* const> passes,
                     const MixtureScore* scores, const float* emphases, SpellGradient* gradients) {
  output_gradients(passes, scores, emphases, gradients);
  for (std::size_t i = 0; i < passes.size(); ++i) hidden_gradients(w, gradients[i]);
  for (std::size_t i = 0; i < passes.size(); ++i)
    (Row(gradients[i].by_hidden) * Row(passes[i]->hidden_slopes)).store(gradients[i].by_hidden);
}

/// The RMSProp settings of one group of weights.
struct StepRule {
  float rate;
  /// Added to the mean square, so that gradients far smaller than its root count for little.
  float damping;
  /// Weight decay, per unit of learning rate. Without it, idle components would drift over millions
  /// of spells.
  float shrinkage;
  float limit;
};

/// √(1 − square_memory). Callers scale gradients by this, so that a Stepper can add their squares
/// to the mean squares without another multiplication.
constexpr float gradient_unit = 0.1F;

/// RMSProp for one group of weights, with the group's constants precomputed.
class Stepper {
 public:
  HWY_INLINE Stepper(const StepRule& rule, float pace, float square_weight)
      : kept_(1 - pace * rule.rate * rule.shrinkage), limit_(rule.limit) {
    const float per_rate = gradient_unit / rule.rate * (1 / pace);
    square_factor_ = per_rate * per_rate * (1 / square_weight);
    damping_ = per_rate * per_rate * rule.damping;
  }

  /// The step is along `direction`, which is the gradient or a multiple of it.
  template <std::size_t Size>
  HWY_INLINE void step(float* weights, float* squares, const Row<float, Size>& gradient,
                       const Row<float, Size>& direction) const {
    using Numbers = Row<float, Size>;
    const Numbers square =
        mul_add(gradient, gradient, mul_add(square_memory, Numbers(squares), 1e-12F));
    square.store(squares);
    const Numbers rate = per_root(mul_add(square, square_factor_, damping_));
    limited(mul_add(direction, rate, mul_add(Numbers(weights), kept_, 1e-15F)), limit_)
        .store(weights);
  }
  template <std::size_t Size>
  HWY_INLINE void step(float* weights, float* squares, const Row<float, Size>& gradient) const {
    step(weights, squares, gradient, gradient);
  }

 private:
  float kept_;
  float limit_;
  float square_factor_;
  float damping_;
};

using Block = std::array<SpellGradient, block_spells>;

HWY_INLINE Floats block_sum(const Block& block, PerComponent SpellGradient::* row) {
  Floats sum(0.0F);
  for (const SpellGradient& spell : block) sum = mul_add(gradient_unit, Row(spell.*row), sum);
  return sum;
}

/// Steps the weights that join each of a layer's `from` values to the next layer. It takes four
/// rows at a time, so that their chains of multiplications overlap and share each load.
template <std::size_t Size>
HWY_INLINE void step_layer(Stepper stepper, const Block& block,
                           std::array<float, Size> SpellGradient::* from,
                           PerComponent SpellGradient::* by, float factor, PerComponent* weights,
                           PerComponent* squares) {
  constexpr std::size_t rows = 4;
  alignas(32) std::array<PerComponent, block_spells> scaled;
  for (std::size_t s = 0; s < block_spells; ++s)
    (factor * gradient_unit * Row(block[s].*by)).store(scaled[s]);
#pragma GCC unroll 1
  for (std::size_t i = 0; i < Size; i += rows) {
    std::array<Floats, rows> sums;
    sums.fill(Floats(0.0F));
#pragma GCC unroll 2
    for (std::size_t s = 0; s < block_spells; ++s) {
      const Row row(scaled[s]);
      for (std::size_t r = 0; r < rows; ++r)
        sums[r] = mul_add((block[s].*from)[i + r], row, sums[r]);
    }
#pragma GCC unroll 4
    for (std::size_t r = 0; r < rows; ++r)
      stepper.step(weights[i + r].data(), squares[i + r].data(), sums[r]);
  }
}

void update_weights(Network& network, float pace, float spread, const PerComponent& scales) {
  using Spell = SpellGradient;
  NetworkWeights& w = network.weights;
  NetworkWeights& v = network.mean_squares;
  const Block& block = network.block;
  network.mean_square_weight += (1 - square_memory) * (1 - network.mean_square_weight);
  const auto by = [pace, weight = network.mean_square_weight](const StepRule& rule)
                      HWY_ATTR { return Stepper(rule, pace, weight); };
  const Stepper first_layer = by({0.015F, 0.02F, 0.006F, 8});
  const Stepper second_layer = by({0.007F, 0.02F, 0.006F, 8});

  by({0.11F, 0.06F, 0.005F, 7})
      .step(w.raw_scales.data(), v.raw_scales.data(), block_sum(block, &Spell::by_raw_scale));
  by({0.05F, 0.06F, 0.01F, 12})
      .step(w.levels.data(), v.levels.data(), block_sum(block, &Spell::by_level));
  const Floats by_centre = block_sum(block, &Spell::by_move);
  by({0.03F, 0.06F, 0, 50})
      .step(w.centres.data(), v.centres.data(), by_centre,
            by_centre * Row(scales) * std::max(spread, 1.0F));
  first_layer.step(w.to_hidden.back().data(), v.to_hidden.back().data(),
                   block_sum(block, &Spell::by_hidden));

  const auto by_input = [&block](float Spell::* by_sum) HWY_ATTR {
    Row<float, input_count> sum(0.0F);
    for (const Spell& spell : block) sum = mul_add(spell.*by_sum, Row(spell.inputs), sum);
    return gradient_unit * sum;
  };
  by({0.0015F, 0.06F, 0.05F, 2}).step(w.shift.data(), v.shift.data(), by_input(&Spell::by_shift));
  by({0.0008F, 0.06F, 0.05F, 2}).step(w.tilt.data(), v.tilt.data(), by_input(&Spell::by_tilt));

  step_layer(first_layer, block, &Spell::inputs, &Spell::by_hidden, 1, w.to_hidden.data(),
             v.to_hidden.data());
  step_layer(second_layer, block, &Spell::hidden, &Spell::by_level, 1, w.to_levels.data(),
             v.to_levels.data());
  step_layer(second_layer, block, &Spell::hidden, &Spell::by_move, 0.5F, w.to_moves.data(),
             v.to_moves.data());
}

void decays_of(const PerComponent& rates, std::size_t count,
               const std::array<float, block_spells>& log_durations,
               std::array<float, block_spells>& durations, PerComponent* decays) {
  e_to<5>(Row(log_durations)).store(durations);
  // The polynomial is a hair above 1 at 0, which would let a sum grow without end.
  for (std::size_t i = 0; i < count; ++i)
    lesser(e_to<5>(greater(Row(rates) * -durations[i], -30)), 1).store(decays[i]);
}

void logits_of(const std::array<double, block_spells>& pits,
               std::array<float, block_spells>& logits) {
  (Row(pits) / (1 - Row(pits))).store(logits);
  take_logs(logits.data(), block_spells);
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
HWY_EXPORT(logits_of);

PerComponent scales_of(const NetworkWeights& weights) {
  PerComponent result;
  HWY_DYNAMIC_DISPATCH(find_scales)(weights, result);
  return result;
}

void standardise(const InputMoments& moments, ForwardPass& pass) {
  HWY_DYNAMIC_DISPATCH(standardise_pass)(moments, pass);
}

void learn_moments(InputMoments& moments, std::span<ForwardPass* const> passes,
                   std::size_t standardised, float memory) {
  HWY_DYNAMIC_DISPATCH(learn_from_passes)(moments, passes, standardised, memory);
}

void forward(const NetworkWeights& weights, std::span<ForwardPass* const> passes,
             const PerComponent& scales, float push) {
  HWY_DYNAMIC_DISPATCH(forward_passes)(weights, passes, scales, push);
}

void Network::backward(std::span<ForwardPass* const> passes, const MixtureScore* scores,
                       const float* emphases, std::size_t place) {
  HWY_DYNAMIC_DISPATCH(backward_passes)(weights, passes, scores, emphases, &block[place]);
}

void Network::update(float pace, float spread, const PerComponent& scales) {
  HWY_DYNAMIC_DISPATCH(update_weights)(*this, pace, spread, scales);
}

void find_decays(const PerComponent& rates, std::size_t count,
                 const std::array<float, block_spells>& log_durations,
                 std::array<float, block_spells>& durations, PerComponent* decays) {
  HWY_DYNAMIC_DISPATCH(decays_of)(rates, count, log_durations, durations, decays);
}

void find_logits(const std::array<double, block_spells>& pits,
                 std::array<float, block_spells>& logits) {
  HWY_DYNAMIC_DISPATCH(logits_of)(pits, logits);
}

}  // namespace durcast::detail
#endif
