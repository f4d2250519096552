#pragma once

#include <models/state_archive.hpp>

#include "adaptive/lattice.hpp"
#include "adaptive/pit_feedback.hpp"
#include "adaptive/recent_past.hpp"
#include "adaptive/starter.hpp"

namespace durcast::detail {

/// A cold model lays its components around the durations so far, until it has seen this many. Only
/// then does its network begin to learn.
inline constexpr std::size_t placing_spells = 100;
/// No number in a state is as large.
inline constexpr float largest_number = 1e30F;

/// All that `adaptive` has learnt besides its network. It starts as that of a cold model.
struct AdaptiveState {
  InputMoments moments;
  RecentPast past;
  RateTracker tracker;
  PitBalance balance;
  /// Of the log durations, in the tracker's unit.
  float log_mean = -0.6F;
  float log_variance = 1.5F;
  /// The spells seen in all, and those that set the pace of learning. Both stop rising at 2^24.
  float spells = 0;
  float age = 0;
  float place_in_block = 0;
  /// Goes round (0, 1) by the golden ratio. It places a PIT in its cell, and a stamp in its tick.
  float draw = 0.5F;
  LatticeLearner lattice;
  /// Once the components are placed, only the last is used: it goes on as `longest_log`.
  std::array<float, placing_spells> first_logs{};

  /// While this holds, the model has no network of its own, and runs on `first_weights`.
  [[nodiscard]] bool is_placing() const { return age < placing_spells; }

  /// The log of the longest recent duration, in the model's own unit and not the tracker's.
  [[nodiscard]] float longest_log() const { return first_logs.back(); }
  void see_log(float log_duration) {
    constexpr float fall_per_spell = 0.003F;
    first_logs.back() =
        std::clamp(std::max(log_duration, longest_log() - fall_per_spell), -30.0F, 30.0F);
  }

  [[nodiscard]] float spread() const { return std::sqrt(log_variance); }
  /// Spread evenly over a normal law with the logs' mean and spread.
  [[nodiscard]] PerComponent centres_by_moments() const;
  /// It sorts `first_logs`.
  PerComponent centres_at_quantiles();
};

/// The weights that every cold model shares. Its centres move, and follow from its state.
const NetworkWeights& first_weights();
/// Gives a network those weights and these centres, with nothing learnt.
void start_network(Network& network, const PerComponent& centres);

// While a starter runs, a stored state is followed by the starter's log tick, and then by its log
// waits, unless the state's `first_logs` hold those. A state with nothing after it has no starter:
// either it has outgrown it, or it was saved by a release that had none.

/// For `ModelSpec::learnt`.
std::vector<double> learnt_values(const AdaptiveState& state, const Network& network,
                                  const Starter& starter);
/// Throws std::invalid_argument for what cannot occur. It leaves the network alone if the state is
/// placing.
void restore_learnt(std::span<const double> values, AdaptiveState& state, Network& network,
                    Starter& starter);
/// A state that is placing is stored without a network, and is known by its length. So the archive
/// must end with it.
void transfer_state(StateArchive& archive, AdaptiveState& state, Network& network,
                    Starter& starter);

}  // namespace durcast::detail
