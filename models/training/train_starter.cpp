// Trains the starter network of `adaptive` on simulated streams, and prints its weights as the
// source file models/src/adaptive/starter_weights.cpp. It reads no data, and its seed is fixed.

#include <cstdlib>

#include <Eigen/Core>
#include <fmt/format.h>

#include <durcast/models/model.hpp>
#include <models/random.hpp>

#include "adaptive/burr_mixture.hpp"
#include "adaptive/starter.hpp"
#include "simulated_stream.hpp"

namespace durcast::training {
namespace {

using namespace detail;
using Weights = StarterWeights;
using Layers = StarterLayers;

constexpr std::uint64_t seed = 1;
constexpr long default_steps = 400'000;
/// Each step takes one spell from each of this many streams.
constexpr std::size_t batch_size = 256;
/// The weights are printed as integers, after multiplying by this.
constexpr float weight_unit = 1024;

constexpr int weight_count = sizeof(Weights) / sizeof(float);
using Flat = std::array<float, weight_count>;

template <class Table>
auto matrix(Table& table) {
  constexpr int rows = std::tuple_size_v<std::remove_const_t<Table>>;
  using Plain = Eigen::Matrix<float, rows, sizeof(Table) / sizeof(float) / rows, Eigen::RowMajor>;
  return Eigen::Map<std::conditional_t<std::is_const_v<Table>, const Plain, Plain>>(
      table[0].data());
}

template <std::size_t Size>
auto column(const std::array<float, Size>& values) {
  return Eigen::Map<const Eigen::Vector<float, Size>>(values.data());
}

/// A stream that is being forecast. Another takes its place when it ends.
class Episode {
 public:
  [[nodiscard]] bool is_over() const { return seen_.logs().size() == stream_.waits.size(); }
  void begin(std::uint64_t key) {
    // Short streams are the most common, so that the very first spells get their share of steps.
    const double length = uniform_draw(key, 0);
    stream_ = simulate_stream(random_bits(key, 1), length < 0.45  ? 10
                                                   : length < 0.8 ? 50
                                                                  : Starter::spells);
    seen_.clear();
    log_tick_ = -largest_log;
  }
  /// The inputs of the next spell, and its wait.
  std::pair<StarterInputs, Wait> next() {
    const Wait wait(stream_.waits[seen_.logs().size()], stream_.tick);
    const StarterInputs inputs = seen_.inputs(std::exchange(log_tick_, log_tick_of(wait, 0)));
    seen_.add(log_in_unit(wait.log_seconds, 0));
    return {inputs, wait};
  }

 private:
  SimulatedStream stream_;
  FirstWaits seen_;
  float log_tick_ = 0;
};

using OutputGradients = decltype(Layers::outputs);

/// The gradients of the objective, which is the log score less a share of the mean's QLIKE loss,
/// wait / mean + ln mean. The log score alone would let a far component of no weight set the mean.
OutputGradients output_gradients(const Mixture& mixture, const Layers& layers, const Wait& wait,
                                 const MixtureScore& score) {
  constexpr float mean_share = 0.1F;
  constexpr double longest_ratio = 20;
  const BurrScales scales(mixture.scales);
  const float total_weight = column(mixture.weights).sum();
  PerComponent parts;
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    parts[k] =
        mixture.weights[k] / total_weight * scales.mean_factors[k] * std::exp(mixture.locations[k]);
  }
  const float mean = column(parts).sum();
  const float by_log_mean =
      mean_share * static_cast<float>(std::min(wait.seconds / mean, longest_ratio) - 1);

  OutputGradients by;
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    const float scale = mixture.scales[k];
    const float share = score.responsibility[k];
    const float pull = by_log_mean * parts[k] / mean;
    by[Layers::level][k] = share + pull - (1 + by_log_mean) * mixture.weights[k] / total_weight;
    by[Layers::move][k] = share * std::clamp(score.by_location[k], -4.0F, 4.0F) + pull * scale;
    // Approximates the derivative of a Burr component's log mean with respect to its scale.
    const float mean_slope = 1.33F * scale - 0.447F;
    const float by_log_scale = share * std::clamp(score.by_log_scale[k], -30.0F, 30.0F) +
                               pull * mean_slope * scale +
                               by[Layers::move][k] * layers.outputs[Layers::move][k];
    const float above = scale - Layers::least_scale;
    by[Layers::raw_scale][k] = by_log_scale * above / scale * (1 - above / Layers::scale_range);
    // A weak pull towards 0 keeps the outputs away from their limits, where they have no gradient.
    for (std::size_t output = 0; output < by.size(); ++output) {
      const float value = layers.outputs[output][k];
      const float free = output == Layers::move ? 20 : 12;
      by[output][k] -= 1e-3F * (value - std::clamp(value, -free, free));
    }
  }
  return by;
}

/// Backpropagation. It adds one spell's gradient to the sum, and returns the spell's log score.
double add_gradient(const Weights& weights, const StarterInputs& inputs, const Wait& wait,
                    Weights& sum) {
  Layers layers;
  Mixture mixture;
  forward(weights, inputs, layers, mixture);
  const MixtureScore score = score_burr(mixture, wait.log_high, wait.log_span);
  const OutputGradients gradients = output_gradients(mixture, layers, wait, score);

  const auto by_output = matrix(gradients);
  const auto hidden = matrix(layers.hidden);
  matrix(sum.output_biases) += by_output;
  matrix(sum.to_outputs) += hidden.lazyProduct(by_output.transpose());
  decltype(layers.hidden) hidden_gradients;
  auto by_hidden = matrix(hidden_gradients);
  by_hidden = matrix(weights.to_outputs).lazyProduct(by_output);
  by_hidden.array() *= (hidden.array() * 1e30F).min(1);
  matrix(sum.hidden_biases) += by_hidden;
  matrix(sum.from_component) += by_hidden.lazyProduct(matrix(layers.of_component).transpose());

  const auto summary = column(layers.summary);
  const auto by_shared = by_hidden.rowwise().sum().eval();
  matrix(sum.from_summary) += summary.lazyProduct(by_shared.transpose());
  auto by_summary = matrix(weights.from_summary).lazyProduct(by_shared).eval();
  by_summary.array() *= (summary.array() * 1e30F).min(1);
  Eigen::Map<decltype(by_summary)>(sum.summary_biases.data()) += by_summary;
  matrix(sum.to_summary) += column(inputs.of_stream).lazyProduct(by_summary.transpose());
  return score.scored.log_mass - wait.log_unit;
}

/// Adam's steps up the gradient, with weight decay.
class Adam {
 public:
  void step(Flat& weights, const Flat& gradient, float rate) {
    constexpr float decay = 0.003F;
    // Clips the gradient's norm, so that one extreme wait cannot undo what many have taught.
    const float shrink = std::min(1.0F, 2 * batch_size / column(gradient).norm()) / batch_size;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      const float slope = shrink * gradient[i];
      means_[i] += 0.1F * (slope + 1e-20F - means_[i]);
      squares_[i] += 0.002F * (slope * slope + 1e-20F - squares_[i]);
      weights[i] += rate * (means_[i] / (std::sqrt(squares_[i]) + 1e-6F) - decay * weights[i]);
    }
  }

 private:
  Flat means_{};
  Flat squares_{};
};

Flat train(long steps) {
  Flat weights;
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] = static_cast<float>(0.15 * normal_draw(seed, i));
  std::vector<Episode> episodes(batch_size);
  std::uint64_t streams = 0;
  Adam adam;
  const long report_every = std::max(steps / 10, 1L);
  double score = 0;
  for (long step = 1; step <= steps; ++step) {
    const auto shaped = std::bit_cast<Weights>(weights);
    Weights gradient{};
    for (Episode& episode : episodes) {
      while (episode.is_over()) episode.begin(random_bits(seed + 1, streams++));
      const auto [inputs, wait] = episode.next();
      score += add_gradient(shaped, inputs, wait, gradient);
    }
    // The rate rises over the first steps, and then falls to 0 in a straight line.
    const double done = static_cast<double>(step) / static_cast<double>(steps);
    const double rate = 0.006 * std::min(50 * done, 1 - done);
    adam.step(weights, std::bit_cast<Flat>(gradient), static_cast<float>(rate));
    if (step % report_every != 0) continue;
    fmt::print(stderr, "step {}: {} streams, mean log score {:.4f}\n", step, streams,
               std::exchange(score, 0) / static_cast<double>(report_every * batch_size));
  }
  return weights;
}

void print_source(const Flat& weights) {
  constexpr std::size_t line_length = 100;
  std::string numbers;
  std::string line = "   ";
  for (const float weight : weights) {
    const std::string number = fmt::format(" {},", std::lround(weight * weight_unit));
    if (line.size() + number.size() > line_length) numbers += std::exchange(line, "   ") + '\n';
    line += number;
  }
  fmt::print(R"(// Written by durcast_train_starter. docs/adaptive.md says how to run it.

#include "adaptive/starter_network.hpp"

namespace durcast::detail {{
namespace {{

// clang-format off
constexpr std::array<std::int16_t, {0}> rounded_weights = {{
{1}
}};
// clang-format on

}}  // namespace

const StarterWeights& trained_starter_weights() {{
  alignas(32) static constexpr auto weights = [] {{
    std::array<float, rounded_weights.size()> flat{{}};
    for (std::size_t i = 0; i < flat.size(); ++i)
      flat[i] = static_cast<float>(rounded_weights[i]) / {2};
    return std::bit_cast<StarterWeights>(flat);
  }}();
  return weights;
}}

}}  // namespace durcast::detail
)",
             weights.size(), numbers + line, static_cast<int>(weight_unit));
}

}  // namespace
}  // namespace durcast::training

int main(int argc, char** argv) try {
  using namespace durcast::training;
  const long steps = argc > 1 ? std::strtol(argv[1], nullptr, 10) : default_steps;
  if (argc > 2 || steps < 1) {
    fmt::print(stderr, "usage: durcast_train_starter [STEPS] > starter_weights.cpp\n");
    return 2;
  }
  print_source(train(steps));
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
