#pragma once

#include "family.hpp"

// The observation-driven models: state' = ω + Σ αᵢ newsᵢ + Σ βⱼ stateⱼ, where a Rule says what
// the state and the news are.
namespace durcast::detail {

/// The conditional mean is kept within e^±20 of the model's scale.
inline constexpr double max_log_mean = 20;

/// Clamps a log mean to ±max_log_mean, and returns whether it was out of range.
template <class T>
bool clamp_log_mean(T& log_mean) {
  if (std::abs(value_of(log_mean)) <= max_log_mean) [[likely]] {
    return false;
  }
  log_mean = std::copysign(max_log_mean, value_of(log_mean));
  return true;
}

/// Returns the state's log mean. A state outside its domain is first clamped, and counted in
/// `clamps`.
template <class Rule, class T>
T settle_state(const Rule& rule, T& state, std::uint64_t& clamps) {
  bool clamped = false;
  T log_mean = rule.log_mean_of(state, clamped);
  if (clamp_log_mean(log_mean) || clamped) [[unlikely]] {
    state = rule.state_of(log_mean);
    ++clamps;
  }
  return log_mean;
}

/// v → factor · v + shift.
struct Affine {
  Dual factor = 1;
  Dual shift = 0;
};

/// The parts of a rule whose state is ln ψ.
template <class T>
struct LogState {
  static T state_of(const T& log_mean) { return log_mean; }
  /// Sets `clamped` if the state has no mean.
  static T log_mean_of(const T& state, bool& /*clamped*/) { return state; }
  static Affine state_change(double log_factor) { return {1, log_factor}; }
};

template <template <class> class Rule>
concept RecursionRule =
    requires(const Rule<Dual> rule, std::span<const Dual> powers, Dual x, bool clamped) {
      Rule<Dual>(powers);
      { rule.state_of(x) } -> std::same_as<Dual>;
      { rule.log_mean_of(x, clamped) } -> std::same_as<Dual>;
      // The arguments are ln x and ln ψ.
      { rule.news(0.0, x) } -> std::same_as<Dual>;
      // What a change of unit does to the state.
      { rule.state_change(0.0) } -> std::same_as<Affine>;
    };

/// The order of the parameters: omega, alphas, betas, powers, covariates, then the distribution's
/// shapes.
struct ParameterLayout {
  std::size_t alpha_lags;
  std::size_t beta_lags;
  std::size_t power_count;
  std::size_t covariate_count;
  /// The covariates' effect stays in the state, and so decays with it.
  bool dynamic_covariates;
  /// Each mean replaces a missing value of its covariate. The initial state assumes these values.
  std::array<double, max_covariates> covariate_means{};

  [[nodiscard]] std::size_t head() const {
    return 1 + alpha_lags + beta_lags + power_count + covariate_count;
  }
  [[nodiscard]] auto covariates(auto&& p) const {
    return std::span(p).subspan(head() - covariate_count, covariate_count);
  }
  [[nodiscard]] auto alphas(auto&& p) const { return std::span(p).subspan(1, alpha_lags); }
  [[nodiscard]] auto betas(auto&& p) const {
    return std::span(p).subspan(1 + alpha_lags, beta_lags);
  }
  [[nodiscard]] auto powers(auto&& p) const {
    return std::span(p).subspan(1 + alpha_lags + beta_lags, power_count);
  }
  [[nodiscard]] auto shapes(auto&& p) const { return std::span(p).subspan(head()); }
};

/// `Errors` scores a wait and shapes a forecast, given the log of the mean.
template <class Rule, class T, class Errors>
class Recursion {
 public:
  Recursion(const ParameterLayout& layout, Errors errors, std::span<const T> p, const Setup& setup)
      : errors_(std::move(errors)),
        rule_(layout.powers(p)),
        log_scale_(setup.log_scale),
        log_initial_(setup.log_initial),
        omega_(p[0]),
        lags_(std::max(layout.alpha_lags, layout.beta_lags)),
        dynamic_(layout.dynamic_covariates) {
    for (const T& weight : layout.covariates(p))
      weights_.push_back({weight, layout.covariate_means.at(weights_.size())});
    for (std::size_t i = 0; i < layout.alpha_lags; ++i) terms_[i].alpha = layout.alphas(p)[i];
    for (std::size_t i = 0; i < layout.beta_lags; ++i) terms_[i].beta = layout.betas(p)[i];
    restart();
  }

  /// Before the first spell, every ψ and every x is the initial mean.
  void restart() {
    errors_.restart();
    fill_past(log_initial_);
  }
  void restart_at(double log_mean) {
    fill_past(std::clamp(log_mean - log_scale_, -max_log_mean, max_log_mean));
  }

  Scored<T> step(const Wait& wait, const Context& context) {
    if (!weights_.empty()) take_covariates(context);
    const double log_unit = log_scale_ + context.log_season;
    const Scored<T> scored = errors_.score(wait, log_mean_ + log_unit);
    advance(rule_.news(wait.log_seconds - log_unit, log_mean_));
    if (weights_.empty()) log_mean_ = settle_state(rule_, state_, clamps_);
    return scored;
  }

  /// Adds to the state for the coming spell, as a dynamic covariate would.
  void push(const T& amount) {
    state_ += amount;
    if (weights_.empty()) log_mean_ = settle_state(rule_, state_, clamps_);
  }

  [[nodiscard]] Distribution forecast(const Context& context) const {
    const double log_unit = log_scale_ + context.log_season;
    if (weights_.empty()) return errors_.scaled(log_mean_ + log_unit);
    T state = state_ + effect_of(context);
    std::uint64_t uncounted = 0;
    return errors_.scaled(settle_state(rule_, state, uncounted) + log_unit);
  }

  [[nodiscard]] std::uint64_t clamps() const { return clamps_ + errors_.clamps(); }

  /// Runs the recursion over the whole block, and then scores it in vectors. This needs a state
  /// that does not depend on the scores. Returns false, having done nothing, if there are
  /// covariates.
  bool run(const SpellBlock& block, BlockScores& scores)
    requires requires(const Errors errors) { errors.score_block(block, nullptr, scores); }
  {
    if (!weights_.empty()) return false;
    std::array<double, SpellBlock::capacity + 1> locations;
    for (std::size_t i = 0; i < block.count; ++i) {
      const double log_unit = log_scale_ + block.contexts[i].log_season;
      locations[i] = log_mean_ + log_unit;
      advance(rule_.news(block.waits[i].log_seconds - log_unit, log_mean_));
      log_mean_ = settle_state(rule_, state_, clamps_);
    }
    locations[block.count] = log_mean_ + (log_scale_ + block.contexts[block.count].log_season);
    errors_.score_block(block, locations.data(), scores);
    return true;
  }
  void prefetch() const {
    if constexpr (requires { errors_.prefetch(); }) errors_.prefetch();
  }

  void transfer(StateArchive& archive) {
    archive(errors_, state_, log_mean_, clamps_);
    for (std::size_t i = 0; i < lags_; ++i) archive(terms_[i].due);
  }

 private:
  /// One lag. `due` is what older spells add at this lag, so no history has to be shifted.
  struct Term {
    T alpha = 0;
    T beta = 0;
    T due = 0;
  };

  struct CovariateWeight {
    T weight;
    double mean;
  };

  void fill_past(double log_mean) {
    log_mean_ = log_mean;
    state_ = rule_.state_of(log_mean_);
    const T news = rule_.news(log_mean, log_mean_);
    T usual_effect = 0;
    for (const auto& [weight, mean] : weights_) usual_effect += weight * mean;
    const T past = dynamic_ ? state_ : state_ - usual_effect;
    T due = 0;
    for (std::size_t i = lags_; i-- > 0;) {
      terms_[i].due = due;
      due += terms_[i].alpha * news + terms_[i].beta * past;
    }
    state_ -= usual_effect;
  }

  void advance(const T& news) {
    const auto effect = [&](const Term& term) { return term.alpha * news + term.beta * state_; };
    if (lags_ == 1) {
      state_ = omega_ + effect(terms_[0]);
      return;
    }
    const T next = omega_ + effect(terms_[0]) + terms_[0].due;
    for (std::size_t i = 1; i < lags_; ++i) terms_[i - 1].due = effect(terms_[i]) + terms_[i].due;
    state_ = next;
  }

  [[nodiscard]] T effect_of(const Context& context) const {
    T effect = 0;
    for (std::size_t i = 0; i < weights_.size(); ++i) {
      const double value = context.covariates[i];
      effect += weights_[i].weight * (std::isfinite(value) ? value : weights_[i].mean);
    }
    return effect;
  }

  /// Hautsch (2002), equation (16).
  void take_covariates(const Context& context) {
    const T effect = effect_of(context);
    state_ += effect;
    log_mean_ = settle_state(rule_, state_, clamps_);
    if (!dynamic_) state_ -= effect;
  }

  Errors errors_;
  [[no_unique_address]] Rule rule_;
  double log_scale_;
  double log_initial_;
  T omega_;
  T state_{};
  T log_mean_{};
  std::size_t lags_;
  std::vector<CovariateWeight> weights_;
  bool dynamic_;
  std::uint64_t clamps_ = 0;
  std::array<Term, max_order> terms_{};
};

template <class Rule>
class MeanTracerOf final : public MeanTracer {
 public:
  MeanTracerOf(const ParameterLayout& layout, std::span<const Dual> p, const Setup& setup)
      : recursion_(layout, {}, p, setup) {}

  Dual step(const Observation& spell, const Dual& push) override {
    if (spell.restart) {
      restart_in(spell.context, recursion_);
    } else {
      recursion_.push(push);
    }
    return recursion_.step(spell.wait, spell.context).log_mass;
  }

 private:
  /// Stands in for the errors, and gives the log of the mean as each wait's score.
  struct LogMean {
    static Scored<Dual> score(const Wait& /*wait*/, const Dual& log_mean) { return {log_mean}; }
    static void restart() {}
  };

  Recursion<Rule, Dual, LogMean> recursion_;
};

/// The parts that differ between recursions.
struct RecursionTraits {
  /// The news is the duration, in the state's own terms, and not the error ε.
  bool news_is_duration = false;
  /// The state is ψ itself and must stay positive.
  bool positive = false;
  /// For starting values: roughly the state at ψ = 1, and the mean of the news there.
  double state_level = 0;
  double news_level = 0;
  std::vector<std::string> powers;
  /// Nested recursions, each with the map from its powers to this model's.
  std::vector<Nest> nests;
};

/// Everything about a recursion's parameters that does not depend on the number type.
class RecursionParameters : public Family {
 public:
  RecursionParameters(const ModelName& name, RecursionTraits traits);
  /// For an error law that is not in the registry. `errors` must outlive this object.
  RecursionParameters(const ModelName& name, RecursionTraits traits, const LawEntry& errors);

  [[nodiscard]] std::vector<Axis> axes() const override;
  void to_parameters(std::span<Dual> point) const override;
  void to_point(std::span<double> parameters) const override;
  void rescale(std::span<Dual> parameters, double log_factor) const override;
  [[nodiscard]] Values example() const override;
  [[nodiscard]] std::vector<Values> starts(const Values& best) const override;
  [[nodiscard]] Values safe_start() const override;
  [[nodiscard]] std::vector<Nest> nests() const override;
  [[nodiscard]] bool takes_orders() const override { return true; }
  [[nodiscard]] bool stationary(std::span<const double> parameters) const override;

 protected:
  [[nodiscard]] virtual Affine state_change(std::span<const Dual> powers,
                                            double log_factor) const = 0;
  void require_stable(std::span<const double> parameters) const;
  [[nodiscard]] const ParameterLayout& layout() const { return layout_; }
  [[nodiscard]] const LawEntry& law() const { return law_; }

 private:
  [[nodiscard]] Values typical(double alpha, double persistence, Values rest) const;
  [[nodiscard]] Values feedback(std::span<const double> parameters, double alpha_share) const;
  [[nodiscard]] Nest nest_by_dynamics(const Nest& smaller) const;
  [[nodiscard]] Nest nest_without_covariates() const;
  [[nodiscard]] Nest nest_by_order(std::size_t alpha_lags, std::size_t beta_lags) const;

  /// The covariates' effect at their means, expressed as a contribution to ω.
  template <class T>
  [[nodiscard]] T usual_effect(std::span<T> parameters) const;

  RecursionTraits traits_;
  std::vector<Covariate> covariates_;
  ParameterLayout layout_;
  const LawEntry& law_;
};

/// Errors that are drawn independently from one law.
template <class T>
struct IndependentErrors : SharedLaw<T> {
  IndependentErrors(const LawEntry& law, std::span<const T> shapes, const Setup& setup)
      : SharedLaw<T>(law.build(shapes), setup.levels) {}
};

template <template <class> class Rule, template <class> class Errors = IndependentErrors>
  requires RecursionRule<Rule>
class RecursionFamily : public RecursionParameters {
 public:
  using RecursionParameters::RecursionParameters;

  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                               const Setup& setup) const override {
    return as_filter(recursion(parameters, setup));
  }

  [[nodiscard]] std::unique_ptr<Likelihood> likelihood(std::span<const Dual> parameters,
                                                       const Setup& setup) const override {
    return as_likelihood(recursion(parameters, setup));
  }

  [[nodiscard]] std::unique_ptr<MeanTracer> mean_tracer(std::span<const Dual> parameters,
                                                        const Setup& setup) const override {
    return std::make_unique<MeanTracerOf<Rule<Dual>>>(layout(), parameters, setup);
  }

 private:
  template <class T>
  [[nodiscard]] Recursion<Rule<T>, T, Errors<T>> recursion(std::span<const T> p,
                                                           const Setup& setup) const {
    require_stable(values_of(p));
    return {layout(), {law(), layout().shapes(p), setup}, p, setup};
  }
  [[nodiscard]] Affine state_change(std::span<const Dual> powers,
                                    double log_factor) const override {
    return Rule<Dual>(powers).state_change(log_factor);
  }
};

}  // namespace durcast::detail
