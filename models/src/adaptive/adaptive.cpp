// A small neural network that gives a mixture of Burr distributions in log time, and learns from
// each spell after it has scored it.

#include <models/instruction_set.hpp>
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
  /// Once the components are placed, only the last is used: it goes on as `longest_log`.
  std::array<float, placing_spells> first_logs{};

  /// The log of the longest recent duration, in the model's own unit and not the tracker's.
  [[nodiscard]] float longest_log() const { return first_logs.back(); }
  void see_log(float log_duration) {
    constexpr float fall_per_spell = 0.003F;
    first_logs.back() =
        std::clamp(std::max(log_duration, longest_log() - fall_per_spell), -30.0F, 30.0F);
  }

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
         within(place_in_block, 0, block_spells - 1) &&
         place_in_block == std::floor(place_in_block) && within(draw, 0, 1) && past.is_possible() &&
         tracker.is_possible() && lattice.is_possible();
}

void AdaptiveState::place_by_moments() {
  static const PerComponent offsets = [] {
    PerComponent quantiles{};
    for (std::size_t k = 0; k < Mixture::size; ++k)
      quantiles[k] =
          static_cast<float>(normal_quantile((static_cast<double>(k) + 0.5) / Mixture::size));
    return quantiles;
  }();
  for (std::size_t k = 0; k < Mixture::size; ++k)
    network.weights.centres[k] =
        std::clamp(log_mean + std::max(spread(), 1.0F) * offsets[k], -50.0F, 50.0F);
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
    follow_weights();
  }

  [[nodiscard]] std::unique_ptr<Filter> clone() const override {
    return std::make_unique<Adaptive>(*this);
  }
  void restart(const Context& context) override {
    // The mean log of exponential waits is so far below the log of their mean.
    constexpr float log_gap = std::numbers::egamma_v<float>;
    float log_mean = state_.log_mean + log_gap;
    if (context.opening_mean > 0) {
      state_.tracker.forget_latest();
      log_mean = static_cast<float>(std::clamp(
          std::log(context.opening_mean) - log_scale_ - state_.tracker.log_unit(), -30.0, 30.0));
    }
    state_.past.restart(std::min(state_.log_mean, log_mean - log_gap), std::exp(log_mean));
    opened_ = false;
  }
  void prefetch() const override {
    detail::prefetch(&scales_);
    detail::prefetch(&spell_);
    detail::prefetch(&state_.past);
    detail::prefetch(&state_.network);
  }
  void transfer(StateArchive& archive) override {
    transfer_flat(archive, state_);
    if (!archive.loading()) return;
    archive.require(state_.is_possible());
    follow_weights();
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
    Group group;
    advance({&wait, 1}, &context, group);
    return group.scores[0].scored;
  }

  void run(const SpellBlock& block, BlockScores& scores) override {
    Group group;
    for (std::size_t first = 0, count = 0; first < block.count; first += count) {
      count = std::min(block.count - first, spells_with_these_weights());
      const float spells_before = state_.spells;
      advance({&block.waits[first], count}, &block.contexts[first], group);
      prepare(block.contexts[first + count], spell_);
      opened_ = true;

      // Each spell's end brings the forecast of the next. The first mixture is by now the open
      // spell's.
      burr_means(group.scales, std::span(group.mixtures).subspan(1, count - 1),
                 &scores.means[first]);
      burr_means(scales_, std::span(group.mixtures).first(1), &scores.means[first + count - 1]);
      LatticeShares shares;
      const std::optional<LatticeWarp> next_warp = warp_for(spell_.marks, shares);
      for (std::size_t i = 0, at = first; i < count; ++i, ++at) {
        scores.pits[at] = pit_of(group.scores[i].scored, block.draws[at]);
        scores.log_scores[at] = group.scores[i].scored.log_mass - block.waits[at].log_unit;
        if (spells_before + static_cast<float>(i + 1) < warm_up_spells)
          scores.still_warming_up = at + 1;
        const Mixture& mixture = i + 1 < count ? *group.mixtures[i + 1] : spell_.pass.mixture;
        const auto& warp = i + 1 < count ? group.warps[i + 1] : next_warp;
        scores.means[at] *= scale_;
        if (warp) {
          const Distribution next = warp->forecast(mixture, log_scale_, scores.means[at]);
          scores.means[at] = next.mean().value_or(infinity);
          if (scores.forecasts[0] != nullptr) *scores.forecasts[at] = next;
        } else if (scores.forecasts[0] != nullptr) {
          new (scores.forecasts[at]) Distribution(*shape_, log_scale_, mixture, scores.means[at]);
        }
      }
    }
  }

 private:
  /// All that is worked out before a spell's length is known.
  struct OpenSpell {
    double log_season = 0;
    Marks marks;
    RecentPast past;
    ForwardPass pass;
  };

  /// The work on spells that are forecast with the same weights, which is done a stage at a time.
  /// The first of them is the open spell.
  struct Group {
    template <class T>
    using Each = std::array<T, block_spells>;

    std::size_t count;
    BurrScales scales;
    Each<ForwardPass> later_passes;
    Each<ForwardPass*> passes;
    Each<const Mixture*> mixtures;
    Each<LatticeShares> shares;
    Each<std::optional<LatticeWarp>> warps;
    Each<Cell> cells;
    Each<double> log_slopes;
    Each<float> log_durations;
    Each<float> draws;
    Each<bool> unusual;
    Each<float> ceilings;
    Each<MixtureScore> scores;
  };
  static_assert(block_spells <= most_burr_scores && block_spells % most_lanes == 0);

  void follow_weights() { scales_ = BurrScales(state_.network.scales()); }

  [[nodiscard]] bool is_placing() const { return state_.age < placing_spells; }
  [[nodiscard]] std::size_t spells_with_these_weights() const {
    return learning_ && !is_placing()
               ? block_spells - static_cast<std::size_t>(state_.place_in_block)
               : 1;
  }

  [[nodiscard]] float first_rate() const { return learning_ ? 1 / (state_.age + 1) : 0; }

  [[nodiscard]] bool is_open_in(const Context& context) const {
    return opened_ && spell_.log_season == context.log_season && spell_.marks == context.marks;
  }

  void prepare(const Context& context, OpenSpell& spell) const {
    spell.log_season = context.log_season;
    spell.marks = context.marks;
    spell.past = state_.past;
    spell.past.open(context, first_rate(), spell.pass.raw);
    // With no duration seen yet, the season is all that tells their size.
    const float season = state_.age == 0 ? spell.pass.raw.values.back() : 0;
    ForwardPass* const pass = &spell.pass;
    state_.network.standardise(*pass);
    state_.network.forward({&pass, 1}, scales_.scales, state_.tracker.log_unit() + season,
                           state_.tracker.push());
    limit_locations(spell.pass.mixture, ceiling());
  }

  /// No component may lie far beyond the longest recent wait. One that is left over from a quiet
  /// stretch, such as the hours before an open, has almost no weight, and so the log score never
  /// pulls it back. But it would decide the mean.
  [[nodiscard]] float ceiling() const {
    constexpr float margin = 0.2F;
    return is_placing() ? largest_number : state_.longest_log() + margin;
  }
  static void limit_locations(Mixture& mixture, float ceiling) {
    for (float& location : mixture.locations) location = std::min(location, ceiling);
  }

  /// For a spell that starts now, with these marks. It needs `shares` to outlive it.
  [[nodiscard]] std::optional<LatticeWarp> warp_for(const Marks& marks,
                                                    LatticeShares& shares) const {
    if (!state_.lattice.found()) return {};
    shares = state_.lattice.shares();
    return state_.lattice.warp(shares, marks);
  }

  [[nodiscard]] Distribution forecast_of(const OpenSpell& spell) const {
    const Mixture* const mixture = &spell.pass.mixture;
    double mean = 0;
    burr_means(scales_, {&mixture, 1}, &mean);
    LatticeShares shares;
    if (const auto warp = warp_for(spell.marks, shares))
      return warp->forecast(*mixture, log_scale_, scale_ * mean);
    return {*shape_, log_scale_, *mixture, scale_ * mean};
  }

  /// Scores these spells, and learns from them. There are at most `spells_with_these_weights`.
  void advance(std::span<const Wait> waits, const Context* contexts, Group& group) {
    if (!is_open_in(contexts[0])) prepare(contexts[0], spell_);
    opened_ = false;
    const bool placing = is_placing();
    const auto first_age = static_cast<std::size_t>(state_.age);
    group.count = waits.size();
    group.scales = scales_;
    with_best_instructions([&] { follow_waits(waits, contexts, group); });

    const std::span passes(group.passes.data(), group.count);
    // Without marks, simulated waits could settle in a burst or a lull. Inputs that are kept
    // standard give the mix of both that the weights learnt from.
    state_.network.learn_moments(passes, learning_ ? InputMoments::memory : 1000);
    state_.network.forward(passes.subspan(1), scales_.scales, state_.tracker.log_unit(),
                           state_.tracker.push());
    for (std::size_t i = 1; i < group.count; ++i)
      limit_locations(group.passes[i]->mixture, group.ceilings[i]);
    score_burr(scales_, {group.mixtures.data(), group.count}, group.cells.data(),
               group.scores.data());
    for (std::size_t i = 0; i < group.count; ++i)
      group.scores[i].scored.log_mass += group.log_slopes[i];

    if (!learning_) return;
    if (placing) {
      state_.first_logs[first_age] = group.log_durations[0];
      first_age + 1 < placing_spells ? state_.place_by_moments() : state_.place_at_quantiles();
      return;
    }
    with_best_instructions([&] { learn_from_scores(group); });
    if (state_.place_in_block < block_spells) return;
    close_block();
    follow_weights();
  }

  /// All that depends on the waits, and not on how they were forecast.
  void follow_waits(std::span<const Wait> waits, const Context* contexts, Group& group) {
    group.log_durations = {};
    const double log_unit = log_scale_ + state_.tracker.log_unit();
    for (std::size_t i = 0; i < group.count; ++i)
      group.log_durations[i] =
          static_cast<float>(std::clamp(waits[i].log_seconds - log_unit, -30.0, 30.0));
    Group::Each<float> durations;
    Group::Each<PerComponent> decays;
    find_decays(RecentPast::decay_rates, group.count, group.log_durations, durations,
                decays.data());

    state_.past = spell_.past;
    for (std::size_t i = 0; i < group.count; ++i) {
      const Wait& wait = waits[i];
      const Marks& marks = contexts[i].marks;
      group.passes[i] = i == 0 ? &spell_.pass : &group.later_passes[i];
      group.mixtures[i] = &group.passes[i]->mixture;
      if (i > 0) state_.past.open(contexts[i], first_rate(), group.passes[i]->raw);
      state_.past.close(group.log_durations[i], durations[i], decays[i], first_rate());

      group.cells[i] = {wait.log_high - log_scale_, wait.log_span};
      group.log_slopes[i] = 0;
      group.warps[i].reset();
      double log_stretch = 0;
      if (const auto warp = warp_for(marks, group.shares[i])) {
        group.warps[i] = warp;
        const LatticeWarp::WarpedCell warped = warp->cell_of(wait, log_scale_);
        group.cells[i] = warped.cell;
        group.log_slopes[i] = warped.log_slope;
        log_stretch = warped.log_stretch;
      }
      group.ceilings[i] = ceiling();
      if (learning_) {
        if (!is_placing()) state_.see_log(group.log_durations[i] + state_.tracker.log_unit());
        group.draws[i] = next_draw();
        state_.lattice.learn(wait, marks, log_stretch, group.draws[i]);
        group.unusual[i] = learn_log_moments(group.log_durations[i]);
      }
      state_.lattice.advance(wait, marks);
    }
  }

  float next_draw() {
    constexpr float phi = std::numbers::phi_v<float>;
    state_.draw += phi - (state_.draw > 2 - phi ? 2.0F : 1.0F);
    return state_.draw = std::clamp(state_.draw, 0.0F, 1.0F);
  }

  /// Counts the spell, and returns whether it was far from any that the stream has had.
  bool learn_log_moments(float log_duration) {
    const float rate = std::max(first_rate(), 2e-4F);
    const float miss = log_duration - state_.log_mean + 1e-12F;
    state_.log_mean += rate * miss;
    state_.log_variance = (1 - rate) * (state_.log_variance + rate * miss * miss) + 1e-15F;
    state_.spells += 1;
    state_.age += 1;
    return miss * miss > 25 * state_.log_variance + 0.01F;
  }

  void learn_from_scores(const Group& group) {
    Group::Each<double> pits;
    Group::Each<double> logits{};
    for (std::size_t i = 0; i < group.count; ++i) {
      pits[i] = std::clamp(pit_of(group.scores[i].scored, group.draws[i]), 1e-9, 1 - 1e-9);
      logits[i] = pits[i] / (1 - pits[i]);
    }
    take_logs(logits.data(), group.count);
    Group::Each<float> emphases;
    for (std::size_t i = 0; i < group.count; ++i) {
      state_.tracker.add(pits[i], logits[i], group.unusual[i]);
      emphases[i] = state_.balance.add(pits[i]);
    }
    state_.network.backward({group.passes.data(), group.count}, group.scores.data(),
                            emphases.data(), static_cast<std::size_t>(state_.place_in_block));
    state_.place_in_block += static_cast<float>(group.count);
  }

  void close_block() {
    AdaptiveState& state = state_;
    state.place_in_block = 0;
    const bool bunched = state.spread() > 1.9F || std::ranges::min(scales_.scales) < 0.05F;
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
  double scale_ = exp(log_scale_);
  const Shape* shape_ = &burr_shape();
  bool learning_;
  bool opened_ = false;
  BurrScales scales_;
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
