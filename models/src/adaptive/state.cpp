#include "adaptive/state.hpp"

#include <cstring>

#include <models/normal.hpp>
#include <models/random.hpp>

#include "online_family.hpp"

namespace durcast::detail {
namespace {

/// A state and its network as model files and checkpoints hold them.
using PackedState = std::array<float, 3705>;

/// Calls `visit` once, with all the members of a SpellGradient as arguments.
auto visit_gradient(auto& spell, const auto& visit) {
  return visit(spell.inputs, spell.hidden, spell.by_hidden, spell.by_level, spell.by_move,
               spell.by_raw_scale, spell.by_shift, spell.by_tilt);
}

/// Calls `visit` with each stored part, in the order of the file formats. Every part consists of
/// floats. If `network` is null, its parts are skipped.
template <class State, class Net, class Visit>
void visit_parts(State& state, Net* network, const Visit& visit) {
  const auto each = [&visit](auto&... parts) { (visit(parts), ...); };
  each(state.past, state.tracker, state.balance, state.log_mean, state.log_variance, state.spells,
       state.age, state.place_in_block, state.draw, state.moments);
  if (network != nullptr) {
    each(network->weights, network->mean_squares, network->mean_square_weight);
    for (auto& spell : network->block) visit_gradient(spell, each);
  }
  each(state.lattice, state.first_logs);
}

constexpr std::size_t gradient_floats = input_count + 5 * Mixture::size + 2;
constexpr std::size_t network_floats =
    2 * sizeof(NetworkWeights) / sizeof(float) + 1 + block_spells * gradient_floats;
using PlacingState = std::array<float, std::tuple_size_v<PackedState> - network_floats>;
static_assert(sizeof(PlacingState) + (1 + Starter::spells) * sizeof(float) < sizeof(PackedState),
              "a state without a network is known by its length");
static_assert(sizeof(PlacingState) == sizeof(RecentPast) + sizeof(RateTracker) +
                                          sizeof(PitBalance) + sizeof(InputMoments) +
                                          sizeof(LatticeLearner) +
                                          (6 + placing_spells) * sizeof(float),
              "a new layout needs new formats");

void write_parts(const AdaptiveState& state, const Network* network, std::span<float> floats) {
  std::span rest = std::as_writable_bytes(floats);
  visit_parts(state, network, [&rest](const auto& part) {
    std::memcpy(rest.data(), &part, sizeof part);
    rest = rest.subspan(sizeof part);
  });
}

void read_parts(std::span<const float> floats, AdaptiveState& state, Network* network) {
  std::span rest = std::as_bytes(floats);
  visit_parts(state, network, [&rest](auto& part) {
    std::memcpy(static_cast<void*>(&part), rest.data(), sizeof part);
    rest = rest.subspan(sizeof part);
  });
}

template <class Part>
bool lies_within(const Part& part, float low, float high) {
  return std::ranges::all_of(
      std::bit_cast<std::array<float, sizeof(Part) / sizeof(std::uint32_t)>>(part),
      [&](float value) { return value >= low && value <= high; });
}

bool is_possible(const AdaptiveState& state) {
  const InputMoments& moments = state.moments;
  return lies_within(moments.count, 0, InputMoments::memory) &&
         lies_within(moments.mean, -1e3F, 1e3F) && lies_within(moments.variance, 0, 1e6F) &&
         lies_within(state.first_logs, -30, 30) && lies_within(state.log_mean, -31, 31) &&
         lies_within(state.log_variance, 0, 1e4F) && lies_within(state.age, 0, state.spells) &&
         lies_within(state.place_in_block, 0, block_spells - 1) &&
         state.place_in_block == std::floor(state.place_in_block) &&
         lies_within(state.draw, 0, 1) && state.past.is_possible() && state.tracker.is_possible() &&
         state.lattice.is_possible();
}

bool is_possible(const Network& network) {
  const auto is_moderate = [](const SpellGradient& spell) {
    return visit_gradient(
        spell, [](const auto&... parts) { return (lies_within(parts, -1e9F, 1e9F) && ...); });
  };
  return lies_within(network.weights, -50, 50) &&
         lies_within(network.mean_squares, 0, largest_number) &&
         lies_within(network.mean_square_weight, 0, 1) &&
         std::ranges::all_of(network.block, is_moderate);
}

/// Unpacks and validates a state; empty if it is invalid. Also fills in `network` unless it is
/// null.
std::optional<AdaptiveState> checked_state(const auto& packed, Network* network) {
  AdaptiveState state;
  read_parts(packed, state, network);
  const bool possible = lies_within(packed, -largest_number, largest_number) &&
                        is_possible(state) &&
                        (network != nullptr ? is_possible(*network) : state.is_placing());
  return possible ? std::optional(state) : std::nullopt;
}

PackedState pack(const AdaptiveState& state, const Network& network) {
  Network first;
  if (state.is_placing()) start_network(first, state.centres_by_moments());
  PackedState packed;
  write_parts(state, state.is_placing() ? &first : &network, packed);
  return packed;
}

/// Returns false, and changes nothing, if the packed state is invalid.
bool unpack(const PackedState& packed, AdaptiveState& state, Network& network) {
  Network its_network;
  const std::optional<AdaptiveState> given = checked_state(packed, &its_network);
  if (!given) return false;
  state = *given;
  if (!state.is_placing()) network = its_network;
  return true;
}

void transfer_learner(StateArchive& archive, AdaptiveState& state, Network& network) {
  if (archive.loading() ? archive.remaining() >= sizeof(PackedState) : !state.is_placing()) {
    PackedState packed = archive.loading() ? PackedState{} : pack(state, network);
    archive(packed);
    if (archive.loading()) archive.require(unpack(packed, state, network));
    return;
  }
  PlacingState packed;
  write_parts(state, nullptr, packed);
  archive(packed);
  if (!archive.loading()) return;
  const std::optional<AdaptiveState> given = checked_state(packed, nullptr);
  archive.require(given.has_value());
  if (given) state = *given;
}

std::vector<float> pack_starter(const AdaptiveState& state, const Starter& starter) {
  if (!starter.is_running()) return {};
  std::vector<float> packed = {starter.log_tick()};
  if (state.spells >= placing_spells) std::ranges::copy(starter.logs(), std::back_inserter(packed));
  return packed;
}

/// Returns false if the packed starter is invalid or does not match `state`.
bool unpack_starter(std::span<const float> packed, const AdaptiveState& state, Starter& starter) {
  starter.stop();
  if (packed.empty()) return true;
  const auto is_log = [](float value) { return std::abs(value) <= largest_log; };
  if (state.spells >= Starter::spells || !std::ranges::all_of(packed, is_log)) return false;
  const auto count = static_cast<std::size_t>(state.spells);
  const bool in_state = count < placing_spells;
  if (packed.size() != (in_state ? 1 : 1 + count)) return false;
  starter.start(in_state ? std::span(state.first_logs).first(count) : packed.subspan(1), packed[0]);
  return true;
}

}  // namespace

PerComponent AdaptiveState::centres_by_moments() const {
  static const PerComponent offsets = [] {
    PerComponent quantiles{};
    for (std::size_t k = 0; k < Mixture::size; ++k)
      quantiles[k] =
          static_cast<float>(normal_quantile((static_cast<double>(k) + 0.5) / Mixture::size));
    return quantiles;
  }();
  const float width = std::max(spread(), 1.0F);
  PerComponent centres;
  for (std::size_t k = 0; k < Mixture::size; ++k)
    centres[k] = std::min(std::max(log_mean + width * offsets[k], -50.0F), 50.0F);
  return centres;
}

PerComponent AdaptiveState::centres_at_quantiles() {
  std::ranges::sort(first_logs);
  PerComponent centres;
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    // The small offset separates components that would start on one tied value.
    centres[k] = first_logs[(2 * k + 1) * placing_spells / (2 * Mixture::size)] +
                 0.12F * (static_cast<float>(k) - 7.5F);
  }
  return centres;
}

const NetworkWeights& first_weights() {
  alignas(32) static const NetworkWeights shared = [] {
    NetworkWeights weights{};
    std::uint64_t count = 0;
    for (PerComponent& row : weights.to_hidden) {
      for (float& weight : row) weight = static_cast<float>(0.6 * uniform_draw(1, count++) - 0.3);
    }
    weights.centres = AdaptiveState{}.centres_by_moments();
    weights.raw_scales.fill(-0.5F);
    weights.shift[RecentPast::first_log_average] = 0.03F;
    weights.shift[RecentPast::first_log_average + 1] = 0.1F;
    return weights;
  }();
  return shared;
}

void start_network(Network& network, const PerComponent& centres) {
  network = {.weights = first_weights()};
  network.weights.centres = centres;
}

std::vector<double> learnt_values(const AdaptiveState& state, const Network& network,
                                  const Starter& starter) {
  std::vector<double> values = flattened(pack(state, network));
  std::ranges::copy(pack_starter(state, starter), std::back_inserter(values));
  return values;
}

void restore_learnt(std::span<const double> values, AdaptiveState& state, Network& network,
                    Starter& starter) {
  const std::span own = values.first(std::min(values.size(), std::tuple_size_v<PackedState>));
  std::vector<float> rest;
  for (const double value : values.subspan(own.size()))
    rest.push_back(static_cast<float>(std::clamp<double>(value, -largest_number, largest_number)));
  if (!unpack(unflattened<PackedState>(own, largest_number), state, network) ||
      !unpack_starter(rest, state, starter))
    throw std::invalid_argument("its learnt state is damaged");
}

void transfer_state(StateArchive& archive, AdaptiveState& state, Network& network,
                    Starter& starter) {
  transfer_learner(archive, state, network);
  std::vector<float> packed = archive.loading()
                                  ? std::vector<float>(archive.remaining() / sizeof(float))
                                  : pack_starter(state, starter);
  for (float& value : packed) archive(value);
  if (archive.loading()) archive.require(unpack_starter(packed, state, starter));
}

}  // namespace durcast::detail
