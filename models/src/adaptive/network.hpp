#pragma once

#include "mixture.hpp"

// How `adaptive` turns features x into a mixture, and learns from the outcome. With h the hidden
// layer, for component k:
//   log weight = level + to_levels · h + rank · (tilt · x)
//   scale      = 0.001 + 0.95 logistic(raw_scale)
//   location   = centre + scale / 2 · (to_moves · h) + min(1, scale / 0.35) · (shift · x)
// A narrow component hardly moves, which lets it sit on a value at which durations bunch.
namespace durcast::detail {

inline constexpr std::size_t input_count = 32;
/// The number of leading inputs that are supplied raw, and whose logs the network takes.
inline constexpr std::size_t logged_inputs = 24;
inline constexpr std::size_t hidden_count = Mixture::size;
/// The weights stay fixed for this many spells, which can therefore be forecast together.
inline constexpr std::size_t block_spells = 8;

using Inputs = std::array<float, input_count>;

struct RawInputs {
  Inputs values;
  /// 1, or 0 for an input that this spell lacks. A missing input is replaced by its mean.
  Inputs known;
};

/// Each input's running mean and variance, which become exponentially weighted after `memory`
/// values.
struct alignas(32) InputMoments {
  static constexpr float memory = 5000;
  Inputs count{};
  Inputs mean{};
  Inputs variance = [] {
    Inputs ones;
    ones.fill(1);
    return ones;
  }();
};

struct NetworkWeights {
  /// By input, and then the biases.
  std::array<PerComponent, input_count + 1> to_hidden;
  /// By hidden unit.
  std::array<PerComponent, hidden_count> to_levels;
  std::array<PerComponent, hidden_count> to_moves;
  PerComponent levels;
  PerComponent centres;
  PerComponent raw_scales;
  Inputs shift;
  Inputs tilt;
};

/// The inputs, activations and output of the network for one spell.
struct alignas(32) ForwardPass {
  /// Standardising replaces the first `logged_inputs` values with their logs.
  RawInputs raw;
  Inputs inputs;
  PerComponent hidden;
  PerComponent hidden_slopes;
  /// The caller sets the locations to the centres, and `forward` shifts them.
  Mixture mixture;
  /// An offset for every location, and the upper limit of any location.
  float offset;
  float ceiling;
};

/// One spell's gradients with respect to the layers' values (`by_x` is ∂/∂x), and the layers'
/// inputs.
struct alignas(32) SpellGradient {
  Inputs inputs;
  PerComponent hidden;
  PerComponent by_hidden;
  PerComponent by_level;
  PerComponent by_move;
  PerComponent by_raw_scale;
  float by_shift;
  float by_tilt;
};

/// No member has an initialiser, so that a model can hold a Network without touching its memory.
struct Network {
  NetworkWeights weights;
  /// RMSProp's moving average of each squared gradient, and its total weight, for bias correction.
  NetworkWeights mean_squares;
  float mean_square_weight;
  std::array<SpellGradient, block_spells> block;

  /// Backpropagates the log scores, each weighted by its emphasis, into `block` from index `place`.
  void backward(std::span<ForwardPass* const> passes, const MixtureScore* scores,
                const float* emphases, std::size_t place);
  /// Takes one RMSProp step on the block's gradients. `pace` multiplies every learning rate,
  /// `spread` is the log durations' standard deviation, and `scales` are the components' scales
  /// before the step.
  void update(float pace, float spread, const PerComponent& scales);
};

[[nodiscard]] PerComponent scales_of(const NetworkWeights& weights);
/// Takes the logs of a pass's raw inputs, and standardises them.
void standardise(const InputMoments& moments, ForwardPass& pass);
/// Standardises each pass and then adds it to the moments, in order. The first `standardised`
/// passes have been standardised already.
void learn_moments(InputMoments& moments, std::span<ForwardPass* const> passes,
                   std::size_t standardised, float memory);
/// Computes the mixtures from standardised inputs. `push` is added to the term shift · x.
void forward(const NetworkWeights& weights, std::span<ForwardPass* const> passes,
             const PerComponent& scales, float push);

/// For up to a block of log durations: each duration, and e^(−rate · duration) for each rate.
void find_decays(const PerComponent& rates, std::size_t count,
                 const std::array<float, block_spells>& log_durations,
                 std::array<float, block_spells>& durations, PerComponent* decays);
/// ln(p / (1 − p)) of each, to within 2e-6.
void find_logits(const std::array<double, block_spells>& pits,
                 std::array<float, block_spells>& logits);

}  // namespace durcast::detail
