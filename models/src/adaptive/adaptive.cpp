// A small neural network that gives a mixture of Burr distributions in log time, and learns from
// each spell after it has scored it. A Starter forecasts in its place while it learns from a
// stream's first spells.

#include <models/instruction_set.hpp>

#include "adaptive/burr_mixture.hpp"
#include "adaptive/state.hpp"
#include "adaptive_linear/adaptive_linear.hpp"
#include "online_family.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

class Adaptive final : public Filter {
 public:
  Adaptive(const Setup& setup, bool learning) : log_scale_(setup.log_scale), learning_(learning) {
    if (!setup.learnt.empty()) {
      restore_learnt(setup.learnt, state_, network_, starter_);
    } else if (setup.cold_start == ColdStart::trained) {
      starter_.start();
    }
    // A Starter always learns, and a simulation that learnt from its own draws would drift.
    if (!learning_) starter_.stop();
    refresh_from_weights();
  }
  Adaptive(const Adaptive& other)
      : log_scale_(other.log_scale_),
        learning_(other.learning_),
        scales_(other.scales_),
        state_(other.state_) {
    if (other.by_starter_) starter_.start(other.starter_.logs(), other.starter_.log_tick());
    if (!state_.is_placing()) network_ = other.network_;
    note_progress();
  }
  Adaptive& operator=(const Adaptive&) = delete;

  [[nodiscard]] std::unique_ptr<Filter> clone() const override {
    return std::make_unique<Adaptive>(*this);
  }
  void restart(const Context& context) override {
    // For exponential waits, the mean log lies Euler's constant below the log of the mean.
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
    detail::prefetch(&state_.moments);
    detail::prefetch(reinterpret_cast<const std::byte*>(&state_.past),
                     offsetof(AdaptiveState, lattice) - offsetof(AdaptiveState, past));
    state_.lattice.prefetch();
    if (by_starter_) starter_.prefetch();
    if (next_gradient_ == nullptr) return;
    detail::prefetch(&network_.weights);
    detail::prefetch(next_gradient_);
  }
  void transfer(StateArchive& archive) override {
    transfer_state(archive, state_, network_, starter_);
    if (!archive.loading()) return;
    refresh_from_weights();
    opened_ = false;
  }
  [[nodiscard]] std::unique_ptr<Filter> predecessor(std::size_t saved_bytes) const override {
    if (saved_bytes != adaptive_linear_size * sizeof(float)) return nullptr;
    return adaptive_linear_filter({.log_scale = log_scale_}, learning_);
  }
  /// Learning stays on while the starter runs, because its count of spells must match the state's.
  void stop_learning() override { learning_ = learning_ && by_starter_; }
  [[nodiscard]] std::uint64_t clamps() const override { return 0; }
  [[nodiscard]] bool warming_up() const override {
    return by_starter_ ? starter_.warming_up() : starting();
  }
  [[nodiscard]] bool starting() const override { return state_.spells < starting_spells; }
  [[nodiscard]] Values learnt() const override { return learnt_values(state_, network_, starter_); }

  Distribution open(const Context& context) override {
    with_best_instructions([&] { prepare(context, spell_); });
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
    with_best_instructions([&] {
      score({&wait, 1}, &context, group);
      learn(group);
    });
    return group.given_scores()[0].scored;
  }

  void run(const SpellBlock& block, BlockScores& scores) override {
    if (block.count > 0) with_best_instructions([&] { run_groups(block, scores); });
  }

 private:
  // The forecast due at each spell's end is that of the next spell, so it comes from scoring the
  // next spell. Only the spell after the block needs a forward pass of its own.
  void run_groups(const SpellBlock& block, BlockScores& scores) {
    // A short block suggests many streams and so a cold cache. If this block will update the
    // weights, prefetch the optimiser's state, which `prefetch` leaves out.
    if (next_gradient_ != nullptr && block.count < SpellBlock::capacity &&
        block.count >= spells_with_these_weights()) {
      detail::prefetch(&network_.mean_squares);
      detail::prefetch(&network_.block);
    }
    Group group;
    for (std::size_t first = 0; first < block.count; first += group.count) {
      const float spells_before = state_.spells;
      score({&block.waits[first], std::min(block.count - first, spells_with_these_weights())},
            &block.contexts[first], group);
      for (std::size_t i = 0, at = first; i < group.count; ++i, ++at) {
        const Scored<double>& scored = group.given_scores()[i].scored;
        scores.pits[at] = pit_of(scored, block.draws[at]);
        scores.log_scores[at] = scored.log_mass - block.waits[at].log_unit;
        if (spells_before + static_cast<float>(i + 1) < starting_spells) {
          scores.still_starting = at + 1;
          if (!group.by_starter || i < group.starter_warming_up) scores.still_warming_up = at + 1;
        }
      }
      if (const std::size_t given = first == 0 ? 1 : 0; given < group.count) {
        write_forecasts(std::span(group.mixtures).subspan(given, group.count - given),
                        &group.warps[given], scores, first + given - 1);
      }
      learn(group);
    }
    prepare(block.contexts[block.count], spell_);
    opened_ = true;
    const Mixture* const mixture = &mixture_of(spell_);
    const LatticeWarp* const warp = warp_for(spell_.marks, group.warp_rooms[0]);
    write_forecasts({&mixture, 1}, &warp, scores, block.count - 1);
  }

  struct WarpRoom {
    LatticeShares shares;
    LatticeWarp warp;
  };

  /// All that is worked out before a spell's length is known.
  struct OpenSpell {
    ForwardPass pass;
    double log_season = 0;
    Marks marks;
    RecentPast past;
  };

  /// Scratch space for spells that are forecast with the same weights, and processed stage by
  /// stage.
  struct Group {
    template <class T>
    using Each = std::array<T, block_spells>;

    Each<ForwardPass> own_passes;
    Each<MixtureScore> scores;
    std::size_t count;
    bool placing;
    /// The first points to the cached pass of the open spell, if there is one.
    Each<ForwardPass*> passes;
    Each<const Mixture*> mixtures;
    Each<WarpRoom> warp_rooms;
    Each<const LatticeWarp*> warps;
    Each<Cell> cells;
    Each<double> log_slopes;
    Each<float> draws;
    Each<bool> unusual;
    /// Whether the starter forecasts these spells. If so, `score` points `mixtures` at
    /// `starter_mixtures`.
    bool by_starter;
    /// The number of these spells after which the starter was still warming up.
    std::size_t starter_warming_up;
    Each<Mixture> starter_mixtures;
    Each<MixtureScore> starter_scores;

    /// The scores of the published forecasts. The network always learns from `scores`.
    [[nodiscard]] const Each<MixtureScore>& given_scores() const {
      return by_starter ? starter_scores : scores;
    }
  };
  static_assert(block_spells <= most_burr_scores);
  static_assert(Starter::spells == starting_spells);

  [[nodiscard]] const NetworkWeights& weights() const {
    return state_.is_placing() ? first_weights() : network_.weights;
  }
  void refresh_from_weights() {
    scales_ = BurrScales(scales_of(weights()));
    note_progress();
  }
  void note_progress() {
    next_gradient_ = state_.is_placing() ? nullptr : &network_.block[place_in_block()];
    by_starter_ = starter_.is_running();
  }
  /// While the components are being placed the network does not learn, so its forecasts are not
  /// needed if the starter is running.
  [[nodiscard]] bool needs_network(bool placing) const { return !(by_starter_ && placing); }
  [[nodiscard]] std::size_t place_in_block() const {
    return static_cast<std::size_t>(state_.place_in_block);
  }
  [[nodiscard]] std::size_t spells_with_these_weights() const {
    if (!learning_) return 1;
    const std::size_t most = by_starter_ ? starter_.spells_left() : block_spells;
    if (!state_.is_placing()) return std::min(most, block_spells - place_in_block());
    return std::min({most, block_spells, placing_spells - static_cast<std::size_t>(state_.age)});
  }

  /// 1/n, where n is the number of the spell `later` after the open one; 0 if not learning.
  [[nodiscard]] float first_rate(float later = 0) const {
    return (learning_ ? 1.0F : 0.0F) / (state_.age + 1 + later);
  }

  [[nodiscard]] bool is_open_in(const Context& context) const {
    return opened_ && spell_.log_season == context.log_season && spell_.marks == context.marks;
  }

  void prepare(const Context& context, OpenSpell& spell) const {
    spell.log_season = context.log_season;
    spell.marks = context.marks;
    spell.past = state_.past;
    spell.past.open(context, first_rate(), spell.pass.raw);
    place(spell.pass);
    ForwardPass* const pass = &spell.pass;
    standardise(state_.moments, *pass);
    if (needs_network(state_.is_placing()))
      forward(weights(), {&pass, 1}, scales_.scales, state_.tracker.push());
  }

  /// Sets the components' base locations for a spell that starts now. The network then shifts them.
  void place(ForwardPass& pass) const {
    if (state_.is_placing()) {
      pass.mixture.locations = state_.centres_by_moments();
    } else {
      pass.mixture.locations = network_.weights.centres;
    }
    // Before the first duration, the seasonal factor is the only guide to the durations' scale.
    pass.offset = state_.tracker.log_unit() + (state_.age == 0 ? pass.raw.values.back() : 0);
    pass.ceiling = ceiling();
  }

  /// No component may lie far beyond the longest recent wait. One that is left over from a quiet
  /// stretch, such as the hours before an open, has almost no weight, and so the log score never
  /// pulls it back. But it would decide the mean.
  [[nodiscard]] float ceiling() const {
    constexpr float margin = 0.2F;
    return state_.is_placing() ? largest_number : state_.longest_log() + margin;
  }

  /// The time warp for a spell that starts now with these marks. Null if the stream has no lattice.
  const LatticeWarp* warp_for(const Marks& marks, WarpRoom& room) const {
    if (!state_.lattice.found()) return nullptr;
    room.shares = state_.lattice.shares();
    room.warp = state_.lattice.warp(room.shares, marks);
    return &room.warp;
  }

  [[nodiscard]] const Mixture& mixture_of(const OpenSpell& spell) const {
    return by_starter_ ? starter_.next() : spell.pass.mixture;
  }

  /// The network's mixtures all share `scales_`, but each of the starter's has different scales.
  void find_means(std::span<const Mixture* const> mixtures, double* means) const {
    if (!by_starter_) {
      burr_means(scales_, mixtures, means);
      return;
    }
    for (const Mixture* const mixture : mixtures)
      burr_means(BurrScales(mixture->scales), {&mixture, 1}, means++);
  }

  [[nodiscard]] Distribution forecast_of(const OpenSpell& spell) const {
    const Mixture* const mixture = &mixture_of(spell);
    double mean = 0;
    find_means({&mixture, 1}, &mean);
    WarpRoom room;
    if (const LatticeWarp* const warp = warp_for(spell.marks, room))
      return warp->forecast(*mixture, log_scale_, scale_ * mean);
    return {*shape_, log_scale_, *mixture, scale_ * mean};
  }

  /// Writes the means and, if wanted, the forecasts of these mixtures to `scores`, from index `at`.
  void write_forecasts(std::span<const Mixture* const> mixtures, const LatticeWarp* const* warps,
                       BlockScores& scores, std::size_t at) const {
    find_means(mixtures, &scores.means[at]);
    const bool wanted = scores.forecasts[0] != nullptr;
    for (std::size_t i = 0; i < mixtures.size(); ++i, ++at) {
      scores.means[at] *= scale_;
      if (warps[i] != nullptr) {
        const Distribution next = warps[i]->forecast(*mixtures[i], log_scale_, scores.means[at]);
        scores.means[at] = next.mean().value_or(infinity);
        if (wanted) *scores.forecasts[at] = next;
      } else if (wanted) {
        new (scores.forecasts[at])
            Distribution(*shape_, log_scale_, *mixtures[i], scores.means[at]);
      }
    }
  }

  /// Forecasts and scores at most `spells_with_these_weights`. `learn` must follow.
  void score(std::span<const Wait> waits, const Context* contexts, Group& group) {
    const NetworkWeights& these_weights = weights();
    const std::size_t opened = is_open_in(contexts[0]) ? 1 : 0;
    opened_ = false;
    group.count = waits.size();
    group.placing = state_.is_placing();
    group.by_starter = by_starter_;
    update_from_waits(waits, contexts, opened, group);

    const std::span passes(group.passes.data(), group.count);
    // Simulated waits have no marks, and could settle in a burst or a lull. A shorter memory keeps
    // the inputs standardised, which gives the mix of both that the weights learnt from.
    learn_moments(state_.moments, passes, opened, learning_ ? InputMoments::memory : 1000);
    if (needs_network(group.placing)) {
      if (group.count > opened)
        forward(these_weights, passes.subspan(opened), scales_.scales, state_.tracker.push());
      score_burr(scales_, {group.mixtures.data(), group.count}, group.cells.data(),
                 group.scores.data());
      for (std::size_t i = 0; i < group.count; ++i)
        group.scores[i].scored.log_mass += group.log_slopes[i];
    }
    if (!by_starter_) return;
    group.starter_warming_up =
        starter_.score(waits, group.cells.data(), log_scale_, group.starter_mixtures.data(),
                       group.starter_scores.data());
    for (std::size_t i = 0; i < group.count; ++i) {
      group.mixtures[i] = &group.starter_mixtures[i];
      group.starter_scores[i].scored.log_mass += group.log_slopes[i];
    }
  }

  void learn(const Group& group) {
    if (!learning_) return;
    if (!group.placing) {
      learn_from_scores(group);
      if (state_.place_in_block >= block_spells) close_block();
    } else if (!state_.is_placing()) {
      start_network(network_, state_.centres_at_quantiles());
    }
    note_progress();
  }

  /// Updates the state that depends on the waits but not on their forecasts. The first `opened`
  /// spells (0 or 1) already have their inputs.
  void update_from_waits(std::span<const Wait> waits, const Context* contexts, std::size_t opened,
                         Group& group) {
    Group::Each<float> log_durations{};
    const float tracked_unit = state_.tracker.log_unit();
    for (std::size_t i = 0; i < group.count; ++i)
      log_durations[i] = log_in_unit(waits[i].log_seconds, log_scale_ + tracked_unit);
    Group::Each<float> durations;
    alignas(32) Group::Each<PerComponent> decays;
    find_decays(RecentPast::decay_rates, group.count, log_durations, durations, decays.data());

    Group::Each<float> rates;
    for (int i = 0; i < int{block_spells}; ++i) rates[i] = first_rate(static_cast<float>(i));

    if (opened > 0) state_.past = spell_.past;
    for (std::size_t i = 0; i < group.count; ++i) {
      group.passes[i] = i < opened ? &spell_.pass : &group.own_passes[i];
      group.mixtures[i] = &group.passes[i]->mixture;
      if (i >= opened) state_.past.open(contexts[i], rates[i], group.passes[i]->raw);
      state_.past.close(log_durations[i], durations[i], decays[i], rates[i]);
    }
    for (std::size_t i = 0; i < group.count; ++i) {
      const Wait& wait = waits[i];
      const Marks& marks = contexts[i].marks;
      if (i >= opened) place(*group.passes[i]);
      group.warps[i] = warp_for(marks, group.warp_rooms[i]);
      const auto [cell, log_stretch, log_slope] =
          group.warps[i] != nullptr
              ? group.warps[i]->cell_of(wait, log_scale_)
              : LatticeWarp::WarpedCell{{wait.log_high - log_scale_, wait.log_span}};
      group.cells[i] = cell;
      group.log_slopes[i] = log_slope;
      if (learning_) {
        if (group.placing) {
          state_.first_logs[static_cast<std::size_t>(state_.age)] = log_durations[i];
        } else {
          state_.update_longest_log(log_durations[i] + tracked_unit);
        }
        group.draws[i] = next_draw();
        state_.lattice.learn(wait, marks, log_stretch, group.draws[i]);
        group.unusual[i] = learn_log_moments(log_durations[i], std::max(rates[i], 2e-4F));
      }
      state_.lattice.advance(wait, marks);
    }
  }

  float next_draw() {
    constexpr float phi = std::numbers::phi_v<float>;
    state_.draw += phi - (state_.draw > 2 - phi ? 2.0F : 1.0F);
    return state_.draw = std::clamp(state_.draw, 0.0F, 1.0F);
  }

  /// Updates the moments of the log durations, and returns whether this one is an outlier.
  bool learn_log_moments(float log_duration, float rate) {
    const float miss = log_duration - state_.log_mean + 1e-12F;
    state_.log_mean += rate * miss;
    state_.log_variance = (1 - rate) * (state_.log_variance + rate * miss * miss) + 1e-15F;
    state_.spells += 1;
    state_.age += 1;
    // An outlier lies over five standard deviations out. The floor serves streams of equal waits.
    constexpr float outlier_variances = 25;
    constexpr float least_squared_miss = 0.01F;
    return miss * miss > outlier_variances * state_.log_variance + least_squared_miss;
  }

  void learn_from_scores(const Group& group) {
    Group::Each<double> pits;
    pits.fill(0.5);
    for (std::size_t i = 0; i < group.count; ++i)
      pits[i] = std::clamp(pit_of(group.scores[i].scored, group.draws[i]), 1e-9, 1 - 1e-9);
    Group::Each<float> logits;
    find_logits(pits, logits);
    Group::Each<float> emphases;
    for (std::size_t i = 0; i < group.count; ++i) {
      state_.tracker.add(pits[i], logits[i], group.unusual[i]);
      emphases[i] = state_.balance.add(pits[i]);
    }
    network_.backward({group.passes.data(), group.count}, group.scores.data(), emphases.data(),
                      place_in_block());
    state_.place_in_block += static_cast<float>(group.count);
  }

  void close_block() {
    AdaptiveState& state = state_;
    state.place_in_block = 0;
    // Widely spread log durations, or a very narrow component, show that the waits are bunched.
    constexpr float bunched_spread = 1.9F;
    constexpr float bunched_scale = 0.05F;
    const bool bunched =
        state.spread() > bunched_spread || std::ranges::min(scales_.scales) < bunched_scale;
    state.tracker.close_block(block_spells, state.spread(), bunched);
    const float move = state.tracker.decay_unit();
    for (float& centre : network_.weights.centres) centre -= move;
    // The learning rate falls with age down to a floor, and rises again after a change.
    if (state.tracker.changed()) state.age = std::min(state.age, 3000.0F);
    network_.update(std::max(0.2F, 1 / std::sqrt(1 + state.age / 2000)), state.spread(),
                    scales_.scales);
    if (state.tracker.is_lost()) state = {.spells = state.spells};
    refresh_from_weights();
  }

  double log_scale_;
  double scale_ = exp(log_scale_);
  const Shape* shape_ = &burr_shape();
  /// The slot for the next gradient; null while placing. It spares `prefetch` a read of the state.
  const SpellGradient* next_gradient_ = nullptr;
  /// Whether the starter forecasts the open spell. It spares `prefetch` a read of `starter_`.
  bool by_starter_ = false;
  bool learning_;
  bool opened_ = false;
  BurrScales scales_;
  OpenSpell spell_{};
  AdaptiveState state_;
  Starter starter_;
  /// Untouched while the components are being placed, so a stream with few spells keeps none of the
  /// network's pages resident.
  Network network_;
};

std::unique_ptr<Filter> adaptive_filter(const Setup& setup, bool learning) {
  if (setup.learnt.size() == adaptive_linear_size || setup.cold_start == ColdStart::linear)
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
