// A small neural network that gives a mixture of Burr distributions in log time, and learns from
// each spell after it has scored it.

#include <models/normal.hpp>

#include "adaptive/burr_mixture.hpp"
#include "adaptive/lattice.hpp"
#include "adaptive/pit_feedback.hpp"
#include "adaptive/recent_past.hpp"
#include "adaptive_linear/adaptive_linear.hpp"
#include "online_family.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// A cold model lays its components around the durations so far, until it has seen this many.
constexpr std::size_t placing_spells = 100;
/// No number in a state is as large.
constexpr float largest_number = 1e30F;

/// All that the model has learnt, as floats. Model files and checkpoints hold it in this order.
struct AdaptiveState {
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
  Network network;
  LatticeLearner lattice;
  std::array<float, placing_spells> first_logs{};

  [[nodiscard]] float spread() const { return std::sqrt(log_variance); }
  [[nodiscard]] bool is_possible() const;
  /// Spreads the components evenly over a normal law with the logs' mean and spread.
  void place_by_moments();
  void place_at_quantiles();
};
static_assert(sizeof(AdaptiveState) == 3705 * sizeof(float), "a new layout needs new formats");

bool AdaptiveState::is_possible() const {
  const auto within = [](const auto& part, float low, float high) {
    return std::ranges::all_of(std::bit_cast<FlatState<decltype(part)>>(part),
                               [&](float value) { return value >= low && value <= high; });
  };
  return within(*this, -largest_number, largest_number) && within(network.weights, -50, 50) &&
         within(network.mean_squares, 0, largest_number) && within(network.block, -1e9F, 1e9F) &&
         within(network.mean_square_weight, 0, 1) &&
         within(network.moments.count, 0, InputMoments::memory) &&
         within(network.moments.mean, -1e3F, 1e3F) && within(network.moments.variance, 0, 1e6F) &&
         within(first_logs, -30, 30) && within(log_mean, -31, 31) &&
         within(log_variance, 0, 1e4F) && within(age, 0, spells) &&
         within(place_in_block, 0, block_spells - 1) && within(draw, 0, 1) && past.is_possible() &&
         tracker.is_possible() && lattice.is_possible();
}

void AdaptiveState::place_by_moments() {
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    const double offset = normal_quantile((static_cast<double>(k) + 0.5) / Mixture::size);
    network.weights.centres[k] =
        std::clamp(log_mean + std::max(spread(), 1.0F) * static_cast<float>(offset), -50.0F, 50.0F);
  }
}

void AdaptiveState::place_at_quantiles() {
  std::ranges::sort(first_logs);
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    // The nudge parts the components that start on one tied value.
    network.weights.centres[k] = first_logs[(2 * k + 1) * placing_spells / (2 * Mixture::size)] +
                                 0.12F * (static_cast<float>(k) - 7.5F);
  }
}

AdaptiveState cold_state() {
  AdaptiveState state;
  NetworkWeights& weights = state.network.weights;
  std::uint64_t count = 0;
  for (PerComponent& row : weights.to_hidden) {
    for (float& weight : row) weight = static_cast<float>(0.6 * uniform_draw(1, count++) - 0.3);
  }
  weights.raw_scales.fill(-0.5F);
  weights.shift[RecentPast::first_log_average] = 0.03F;
  weights.shift[RecentPast::first_log_average + 1] = 0.1F;
  state.network.moments.variance.fill(1);
  state.place_by_moments();
  return state;
}

class Adaptive final : public Filter {
 public:
  Adaptive(const Setup& setup, bool learning)
      : log_scale_(setup.log_scale),
        learning_(learning),
        state_(setup.learnt.empty() ? cold_state()
                                    : unflattened<AdaptiveState>(setup.learnt, largest_number)) {
    if (!state_.is_possible()) throw std::invalid_argument("its learnt state is damaged");
  }

  [[nodiscard]] std::unique_ptr<Filter> clone() const override {
    return std::make_unique<Adaptive>(*this);
  }
  void restart(const Context& /*context*/) override {
    state_.past.restart(state_.log_mean);
    opened_ = false;
  }
  // The rest is read only once in a block.
  void add_fixed_memory(ByteRanges& ranges) const override {
    ranges.add_between(this, &state_.network.mean_squares);
  }
  void transfer(StateArchive& archive) override {
    transfer_flat(archive, state_);
    if (!archive.loading()) return;
    archive.require(state_.is_possible());
    opened_ = false;
  }
  [[nodiscard]] std::unique_ptr<Filter> predecessor(std::size_t saved_bytes) const override {
    if (saved_bytes != adaptive_linear_size * sizeof(float)) return nullptr;
    return adaptive_linear_filter({.log_scale = log_scale_}, learning_);
  }
  [[nodiscard]] std::uint64_t clamps() const override { return 0; }
  [[nodiscard]] bool warming_up() const override { return state_.spells < warm_up_spells; }
  [[nodiscard]] Values learnt() const override { return flattened(state_); }

  Distribution open(const Context& context) override {
    prepare(context, spell_);
    opened_ = true;
    return forecast_of(spell_);
  }

  [[nodiscard]] Distribution forecast(const Context& context) const override {
    if (is_open_in(context)) return forecast_of(spell_);
    OpenSpell spell;
    prepare(context, spell);
    return forecast_of(spell);
  }

  Scored<double> step(const Wait& wait, const Context& context) override {
    if (!is_open_in(context)) prepare(context, spell_);
    opened_ = false;
    double log_stretch = 0;
    const MixtureScore score = score_of(wait, log_stretch);
    const auto log_duration = static_cast<float>(
        std::clamp(wait.log_seconds - log_scale_ - state_.tracker.log_unit(), -30.0, 30.0));
    state_.past = spell_.past;
    state_.past.close(log_duration, first_rate());
    if (learning_) {
      state_.draw +=
          std::numbers::phi_v<float> - (state_.draw > 2 - std::numbers::phi_v<float> ? 2.0F : 1.0F);
      state_.draw = std::clamp(state_.draw, 0.0F, 1.0F);
      state_.lattice.learn(wait, context.marks, log_stretch, state_.draw);
      learn(score, log_duration);
    } else {
      // Without marks, simulated waits could settle in a burst or a lull. Inputs that are kept
      // standard give the mix of both that the weights learnt from.
      state_.network.learn_moments(spell_.pass, 1000);
    }
    state_.lattice.advance(wait, context.marks);
    return score.scored;
  }

 private:
  /// All that is worked out before a spell's length is known.
  struct OpenSpell {
    double log_season = 0;
    Marks marks;
    RecentPast past;
    ForwardPass pass;
  };

  [[nodiscard]] float first_rate() const { return learning_ ? 1 / (state_.age + 1) : 0; }

  [[nodiscard]] bool is_open_in(const Context& context) const {
    return opened_ && spell_.log_season == context.log_season && spell_.marks == context.marks;
  }

  void prepare(const Context& context, OpenSpell& spell) const {
    spell.log_season = context.log_season;
    spell.marks = context.marks;
    spell.past = state_.past;
    RawInputs inputs;
    spell.past.open(context, first_rate(), inputs);
    // With no duration seen yet, the season is all that tells their size.
    const float season = state_.age == 0 ? inputs.values.back() : 0;
    state_.network.forward(inputs, state_.tracker.log_unit() + season, state_.tracker.push(),
                           spell.pass);
  }

  [[nodiscard]] Distribution forecast_of(const OpenSpell& spell) const {
    const Mixture& mixture = spell.pass.mixture;
    if (!state_.lattice.found())
      return {burr_shape(), {log_scale_}, {mixture, {}}, exp(log_scale_) * burr_mean(mixture)};
    const LatticeShares shares = state_.lattice.shares();
    return state_.lattice.warp(shares, spell.marks).forecast(mixture, log_scale_);
  }

  MixtureScore score_of(const Wait& wait, double& log_stretch) const {
    const Mixture& mixture = spell_.pass.mixture;
    if (!state_.lattice.found())
      return score_burr(mixture, wait.log_high - log_scale_, wait.log_span);
    const LatticeShares shares = state_.lattice.shares();
    return state_.lattice.warp(shares, spell_.marks).score(mixture, log_scale_, wait, log_stretch);
  }

  void learn(const MixtureScore& score, float log_duration) {
    AdaptiveState& state = state_;
    state.network.learn_moments(spell_.pass, InputMoments::memory);
    const float rate = std::max(first_rate(), 2e-4F);
    const float miss = log_duration - state.log_mean + 1e-12F;
    state.log_mean += rate * miss;
    state.log_variance = (1 - rate) * (state.log_variance + rate * miss * miss) + 1e-15F;
    const auto age = static_cast<std::size_t>(std::min(state.age, float{placing_spells}));
    state.spells += 1;
    state.age += 1;
    if (age < placing_spells) {
      state.first_logs[age] = log_duration;
      age + 1 < placing_spells ? state.place_by_moments() : state.place_at_quantiles();
      return;
    }

    const double pit =
        std::clamp(score.scored.cdf_low + state.draw * score.scored.cdf_span, 1e-9, 1 - 1e-9);
    state.tracker.add(pit, miss * miss > 25 * state.log_variance + 0.01F);
    state.network.backward(spell_.pass, score, state.balance.add(pit),
                           static_cast<std::size_t>(state.place_in_block));
    if (++state.place_in_block > block_spells - 1) close_block();
  }

  void close_block() {
    AdaptiveState& state = state_;
    state.place_in_block = 0;
    const bool bunched =
        state.spread() > 1.9F || std::ranges::min(spell_.pass.mixture.scales) < 0.05F;
    state.tracker.close_block(block_spells, state.spread(), bunched);
    const float move = state.tracker.return_a_little();
    for (float& centre : state.network.weights.centres) centre -= move;
    // The pace falls with age, but has a floor, and picks up again after a change.
    if (state.tracker.changed()) state.age = std::min(state.age, 3000.0F);
    state.network.update(std::max(0.2F, 1 / std::sqrt(1 + state.age / 2000)), state.spread());
    if (!state.tracker.is_lost()) return;
    const float spells = state.spells;
    state = cold_state();
    state.spells = spells;
  }

  double log_scale_;
  bool learning_;
  bool opened_ = false;
  OpenSpell spell_{};
  AdaptiveState state_;
};

std::unique_ptr<Filter> adaptive_filter(const Setup& setup, bool learning) {
  if (setup.first_release || setup.learnt.size() == adaptive_linear_size)
    return adaptive_linear_filter(setup, learning);
  return std::make_unique<Adaptive>(setup, learning);
}

class AdaptiveFamily final : public OnlineFamily {
 public:
  using OnlineFamily::OnlineFamily;

  [[nodiscard]] bool uses_all_marks() const override { return true; }
  [[nodiscard]] Optimum estimate(const Training& training, const std::vector<Values>& /*nested*/,
                                 const FitOptions& /*options*/) const override {
    return learn_from(training, *adaptive_filter({.log_scale = log(training.scale)}, true));
  }
  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> /*none*/,
                                               const Setup& setup) const override {
    return adaptive_filter(setup, true);
  }
  /// A model that learnt from its own draws would wander off.
  [[nodiscard]] std::unique_ptr<Generator> generator(std::span<const double> /*none*/,
                                                     const Setup& setup) const override {
    return drawing_from(adaptive_filter(setup, false));
  }
};

}  // namespace

std::unique_ptr<Family> adaptive_family(const ModelName& name) {
  return std::make_unique<AdaptiveFamily>(name);
}

}  // namespace durcast::detail
