#pragma once

#include <models/state_archive.hpp>

#include "adaptive/lattice.hpp"
#include "adaptive/pit_feedback.hpp"
#include "adaptive/recent_past.hpp"
#include "adaptive/starter.hpp"

namespace durcast::detail {

/// For this many spells a cold model is "placing": it spreads its components around the durations
/// so far. Only then does its network begin to learn.
inline constexpr std::size_t placing_spells = 100;
/// A bound on the absolute value of every number in a valid state.
inline constexpr float largest_number = 1e30F;

/// All that `adaptive` has learnt besides its network. It starts as that of a cold model.
struct AdaptiveState {
  InputMoments moments;
  RecentPast past;
  RateTracker tracker;
  PitBalance balance;
  /// The moments of the log durations, in the tracker's unit.
  float log_mean = -0.6F;
  float log_variance = 1.5F;
  /// `spells` counts all spells. `age` sets the learning rate, and is cut back after a change. As
  /// floats, both stop rising at 2^24.
  float spells = 0;
  float age = 0;
  float place_in_block = 0;
  /// A golden-ratio sequence on (0, 1). It places a PIT in its cell, and a stamp in its tick.
  float draw = 0.5F;
  LatticeLearner lattice;
  /// The log durations seen while placing. After that, the last slot is reused for `longest_log`.
  std::array<float, placing_spells> first_logs{};

  /// While this holds, the model has no network of its own, and runs on `first_weights`.
  [[nodiscard]] bool is_placing() const { return age < placing_spells; }

  /// The log of the longest recent duration, in the model's own unit and not the tracker's.
  [[nodiscard]] float longest_log() const { return first_logs.back(); }
  void update_longest_log(float log_duration) {
    constexpr float fall_per_spell = 0.003F;
    first_logs.back() =
        std::clamp(std::max(log_duration, longest_log() - fall_per_spell), -30.0F, 30.0F);
  }

  [[nodiscard]] float spread() const { return std::sqrt(log_variance); }
  /// Centres at evenly spaced quantiles of a normal distribution with the log durations' moments.
  [[nodiscard]] PerComponent centres_by_moments() const;
  /// Centres at evenly spaced quantiles of `first_logs`, which it sorts.
  PerComponent centres_at_quantiles();
};

/// The initial weights, which all cold models share. Each model takes its centres from its own
/// state.
const NetworkWeights& first_weights();
/// Resets a network to `first_weights()` with these centres.
void start_network(Network& network, const PerComponent& centres);

// While a starter runs, the stored state is followed by the starter's log tick, and then by its log
// waits unless the state's `first_logs` hold them. A stored state with nothing after it runs
// without a starter.

/// For `ModelSpec::learnt`.
std::vector<double> learnt_values(const AdaptiveState& state, const Network& network,
                                  const Starter& starter);
/// Throws std::invalid_argument for invalid values. Leaves `network` untouched if the state is
/// placing.
void restore_learnt(std::span<const double> values, AdaptiveState& state, Network& network,
                    Starter& starter);
/// A state that is placing is stored without a network, and is recognised by its length. It must
/// therefore be the last thing in the archive.
void transfer_state(StateArchive& archive, AdaptiveState& state, Network& network,
                    Starter& starter);

}  // namespace durcast::detail
