#include "adaptive/starter_network.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/starter_network_vector.cpp"
#include <hwy/foreach_target.h>

#include "adaptive/row_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

using Floats = Row<float>;

HWY_INLINE Floats logs_of(const Floats& x) {
  return Floats::of([&](std::size_t v) HWY_ATTR { return rough_log(Floats::Tag{}, x.parts[v]); });
}

/// Computes each component's inputs, which locate its anchor among the stream's waits. The factors
/// scale each input to about 1.
HWY_INLINE void describe_components(const StarterInputs& inputs, StarterLayers& layers) {
  const Floats anchors(inputs.anchors);
  const auto squared_distance = [&](std::size_t lag) HWY_ATTR {
    const Floats distance = anchors - inputs.latest[lag];
    return distance * distance;
  };
  Floats nearness(0.0F);
  for (std::size_t lag = 0; lag < StarterInputs::latest_count; ++lag)
    nearness = nearness + per_root(mul_add(squared_distance(lag), 4, 1));
  auto& rows = layers.of_component;
  (0.25F * (anchors - inputs.log_mean)).store(rows[0]);
  (0.25F * (anchors - inputs.recent_level)).store(rows[1]);
  (0.15F * anchors).store(rows[2]);
  (0.4F * logs_of(Floats(inputs.widths) + 0.003F)).store(rows[3]);
  (0.2F * logs_of(squared_distance(0) + 1e-3F)).store(rows[4]);
  (0.2F * logs_of(squared_distance(1) + 1e-3F)).store(rows[5]);
  mul_sub(nearness, 0.6F, 1.5F).store(rows[6]);
  constexpr float finest = StarterInputs::finest_tick;
  mul_add(within(inputs.log_tick - anchors, -finest, 0.0F), 0.4F, 1).store(rows[7]);
}

/// Σ values[i] · rows[i]. It is summed in two halves, whose chains of multiplications overlap.
template <std::size_t Count, std::size_t Size>
HWY_INLINE Row<float, Size> weighed(const std::array<float, Count>& values,
                                    const StarterWeights::Table<Count, Size>& rows) {
  Row<float, Size> even(0.0F);
  Row<float, Size> odd(0.0F);
#pragma GCC unroll 2
  for (std::size_t i = 0; i < Count; i += 2) {
    even = mul_add(values[i], Row(rows[i]), even);
    odd = mul_add(values[i + 1], Row(rows[i + 1]), odd);
  }
  return even + odd;
}

void forward_starter(const StarterWeights& w, const StarterInputs& inputs, StarterLayers& layers,
                     Mixture& mixture) {
  greater(weighed(inputs.of_stream, w.to_summary) + Row(w.summary_biases), 0).store(layers.summary);
  describe_components(inputs, layers);
  std::array<float, StarterWeights::hidden_count> shared;
  weighed(layers.summary, w.from_summary).store(shared);

  Floats level(w.output_biases[StarterLayers::level]);
  Floats raw_scale(w.output_biases[StarterLayers::raw_scale]);
  Floats move(w.output_biases[StarterLayers::move]);
#pragma GCC unroll 1
  for (std::size_t unit = 0; unit < StarterWeights::hidden_count; ++unit) {
    Floats sum(w.hidden_biases[unit]);
#pragma GCC unroll 8
    for (std::size_t i = 0; i < StarterInputs::component_count; ++i)
      sum = mul_add(w.from_component[unit][i], Row(layers.of_component[i]), sum);
    const Floats hidden = greater(sum + shared[unit], 0);
    hidden.store(layers.hidden[unit]);
    level = mul_add(w.to_outputs[unit][StarterLayers::level], hidden, level);
    raw_scale = mul_add(w.to_outputs[unit][StarterLayers::raw_scale], hidden, raw_scale);
    move = mul_add(w.to_outputs[unit][StarterLayers::move], hidden, move);
  }
  level.store(layers.outputs[StarterLayers::level]);
  raw_scale.store(layers.outputs[StarterLayers::raw_scale]);
  move.store(layers.outputs[StarterLayers::move]);

  // The limits keep every weight, mean and quantile within the range of floats, whatever the waits.
  const Floats scale = StarterLayers::least_scale +
                       StarterLayers::scale_range / (1 + e_to<4>(within(0 - raw_scale, -15, 15)));
  scale.store(mixture.scales);
  e_to<4>(within(level, -15, 15)).store(mixture.weights);
  mul_add(scale, within(move, -25, 25), Row(inputs.anchors)).store(mixture.locations);
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(forward_starter);

void forward(const StarterWeights& weights, const StarterInputs& inputs, StarterLayers& layers,
             Mixture& mixture) {
  HWY_DYNAMIC_DISPATCH(forward_starter)(weights, inputs, layers, mixture);
}

}  // namespace durcast::detail
#endif
