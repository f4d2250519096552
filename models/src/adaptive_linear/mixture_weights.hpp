#pragma once

#include "adaptive_linear/logistic_mixture.hpp"

// How `adaptive-linear` turns features into a mixture, and learns from the outcome. For component
// k, with x the features:
//   log weight = level + (own + rank · tilt) · x
//   scale      = max_scale · logistic(raw_scale)
//   location   = centre + mobility · (own + shared) · x,   mobility = min(1, scale / 0.35)
// The shared weights learn from every spell, and so from few. A narrow component hardly moves,
// which lets it sit on a value at which durations bunch.
namespace durcast::detail {

inline constexpr std::size_t feature_count = 16;
using Features = std::array<float, feature_count>;

inline constexpr float max_scale = 0.6F;

/// Sixteen weights, each with AdaGrad's decaying sum of its squared gradients.
struct Row {
  std::array<float, 16> values{};
  std::array<float, 16> squared_gradients{};
};
static_assert(feature_count == 16 && Mixture::size == 16, "a Row serves for both");

struct MixtureWeights {
  Row levels;
  Row centres;
  Row raw_scales;
  Row shared_tilt;
  Row shared_shift;
  /// By feature, and then by component.
  std::array<Row, feature_count> own_tilts;
  std::array<Row, feature_count> own_shifts;
};

Mixture mix(const MixtureWeights& weights, const Features& features);

/// One gradient step on the log score of `mixture`, which `mix` made from these features. `spread`
/// is the log durations' standard deviation, and `decay` the weight decay of `own_tilts` and
/// `own_shifts`.
void learn(MixtureWeights& weights, const Features& features, const Mixture& mixture,
           const MixtureScore& score, float spread, float decay);

}  // namespace durcast::detail
