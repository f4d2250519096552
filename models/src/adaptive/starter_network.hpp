#pragma once

#include "mixture.hpp"

// The network that forecasts a stream's first spells. Its weights are trained in advance and never
// change, so all streams share them. It learns about a stream only through its inputs, which sum up
// the waits so far. With x the inputs of the whole stream, and c those of component k:
//   summary               = relu(to_summary · x + bias)
//   hidden                = relu(from_summary · summary + from_component · c + bias of k)
//   level, raw scale, move = to_outputs · hidden + bias of k
//   log weight = level,  scale = 0.002 + 0.948 logistic(raw scale),  location = anchor + scale ·
//   move
// The anchors are among the stream's own log waits, so the forecast follows any unit of time.
namespace durcast::detail {

struct StarterInputs {
  static constexpr std::size_t stream_count = 26;
  static constexpr std::size_t component_count = 8;
  static constexpr std::size_t latest_count = 6;
  /// A tick whose log is this far below a wait's is treated as continuous time.
  static constexpr float finest_tick = 6;

  /// Where each component lies before the network moves it.
  PerComponent anchors;
  /// The range of the log waits that each component stands for.
  PerComponent widths;
  std::array<float, stream_count> of_stream;
  /// The latest log waits, newest first.
  std::array<float, latest_count> latest;
  /// The log of the mean wait, and the mean of the latest log waits.
  float log_mean;
  float recent_level;
  /// The log of the clock's tick.
  float log_tick;
};

struct StarterWeights {
  static constexpr std::size_t summary_count = 32;
  static constexpr std::size_t hidden_count = 16;
  static constexpr std::size_t output_count = 3;
  template <std::size_t Rows, std::size_t Columns>
  using Table = std::array<std::array<float, Columns>, Rows>;

  Table<StarterInputs::stream_count, summary_count> to_summary;
  std::array<float, summary_count> summary_biases;
  Table<summary_count, hidden_count> from_summary;
  Table<hidden_count, StarterInputs::component_count> from_component;
  Table<hidden_count, Mixture::size> hidden_biases;
  Table<hidden_count, output_count> to_outputs;
  Table<output_count, Mixture::size> output_biases;
};

/// The values of the layers for one spell, which training needs for its gradients.
struct alignas(32) StarterLayers {
  enum Output : std::uint8_t { level, raw_scale, move };
  static constexpr float least_scale = 0.002F;
  static constexpr float scale_range = 0.948F;

  std::array<float, StarterWeights::summary_count> summary;
  std::array<PerComponent, StarterInputs::component_count> of_component;
  std::array<PerComponent, StarterWeights::hidden_count> hidden;
  std::array<PerComponent, StarterWeights::output_count> outputs;
};

/// Fills in the layers and the mixture of the next log wait.
void forward(const StarterWeights& weights, const StarterInputs& inputs, StarterLayers& layers,
             Mixture& mixture);

/// The weights that durcast ships. `models/training` makes them.
const StarterWeights& trained_starter_weights();

}  // namespace durcast::detail
