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
/// The first so many inputs are given as they are, and the network takes their logs.
inline constexpr std::size_t logged_inputs = 24;
inline constexpr std::size_t hidden_count = Mixture::size;
/// The weights stay fixed for this many spells, which can therefore be forecast together.
inline constexpr std::size_t block_spells = 8;

using Inputs = std::array<float, input_count>;

struct RawInputs {
  Inputs values;
  /// 1, or 0 for an input that this spell lacks. That one is taken to be at its mean.
  Inputs known;
};

/// Each input's plain mean and variance, which fade once it has had so many values.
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

/// What the network made of one spell's inputs.
struct alignas(32) ForwardPass {
  /// As given until they are standardised, and then after the logs.
  RawInputs raw;
  Inputs inputs;
  PerComponent hidden;
  PerComponent hidden_slopes;
  /// Its locations are given as the centres, and the network moves them.
  Mixture mixture;
  /// What is added to every location, and the highest that one may be.
  float offset;
  float ceiling;
};

/// One spell's gradients by the values of the layers, with what those were made from.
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

/// No member has an initialiser, so that a model can keep room for one without touching it.
struct Network {
  NetworkWeights weights;
  /// For RMSProp: each weight's fading mean squared gradient, and what that fading adds up to.
  NetworkWeights mean_squares;
  float mean_square_weight;
  std::array<SpellGradient, block_spells> block;

  /// Keeps the gradients of the log scores, each times its emphasis, from this place of the block
  /// on.
  void backward(std::span<ForwardPass* const> passes, const MixtureScore* scores,
                const float* emphases, std::size_t place);
  /// One step on the block's gradients. `pace` multiplies every rate, `spread` is that of the log
  /// durations, and `scales` are those of the weights before the step.
  void update(float pace, float spread, const PerComponent& scales);
};

[[nodiscard]] PerComponent scales_of(const NetworkWeights& weights);
/// Takes the logs of a pass's raw inputs, and standardises them.
void standardise(const InputMoments& moments, ForwardPass& pass);
/// Learns the moments from each pass in turn. Each is standardised just before, but for the first
/// so many, which already are.
void learn_moments(InputMoments& moments, std::span<ForwardPass* const> passes,
                   std::size_t standardised, float memory);
/// From standardised inputs to mixtures. `push` moves each location as far as the shift would.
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
