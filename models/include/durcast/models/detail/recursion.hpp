#pragma once

#include <durcast/models/detail/family.hpp>

// The observation-driven models: state' = ω + Σ αᵢ newsᵢ + Σ βⱼ stateⱼ, where a Rule says what
// the state and the news are.
namespace durcast::detail {

/// The conditional mean is kept within e^±20 of the model's scale.
inline constexpr double max_log_mean = 20;

/// Holds a log mean in its domain, and says whether it had to.
template <class T>
bool clamp_log_mean(T& log_mean) {
  if (std::abs(value_of(log_mean)) <= max_log_mean) [[likely]] {
    return false;
  }
  log_mean = std::copysign(max_log_mean, value_of(log_mean));
  return true;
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
      // From ln x and ln ψ.
      { rule.news(0.0, x) } -> std::same_as<Dual>;
      // What a change of unit does to the state.
      { rule.state_change(0.0) } -> std::same_as<Affine>;
    };

/// Where each group of parameters lies: omega, alphas, betas, powers, then the distribution's.
struct Layout {
  std::size_t alpha_lags;
  std::size_t beta_lags;
  std::size_t power_count;

  [[nodiscard]] std::size_t head() const { return 1 + alpha_lags + beta_lags + power_count; }
  [[nodiscard]] auto alphas(auto&& p) const { return std::span(p).subspan(1, alpha_lags); }
  [[nodiscard]] auto betas(auto&& p) const {
    return std::span(p).subspan(1 + alpha_lags, beta_lags);
  }
  [[nodiscard]] auto powers(auto&& p) const {
    return std::span(p).subspan(1 + alpha_lags + beta_lags, power_count);
  }
  [[nodiscard]] auto shapes(auto&& p) const { return std::span(p).subspan(head()); }
};

template <class Rule, class T>
class Recursion {
 public:
  Recursion(const Layout& layout, const LawEntry& law, std::span<const T> p, const Setup& setup)
      : law_(law.build(layout.shapes(p)), setup.levels),
        rule_(layout.powers(p)),
        log_scale_(setup.log_scale),
        log_initial_(setup.log_initial),
        omega_(p[0]),
        lags_(std::max(layout.alpha_lags, layout.beta_lags)) {
    for (std::size_t i = 0; i < layout.alpha_lags; ++i) terms_[i].alpha = layout.alphas(p)[i];
    for (std::size_t i = 0; i < layout.beta_lags; ++i) terms_[i].beta = layout.betas(p)[i];
    restart();
  }

  /// Before the first spell, every ψ and every x is the initial mean.
  void restart() {
    log_mean_ = log_initial_;
    state_ = rule_.state_of(log_mean_);
    const T news = rule_.news(log_initial_, log_mean_);
    T due = 0;
    for (std::size_t i = lags_; i-- > 0;) {
      terms_[i].due = due;
      due += terms_[i].alpha * news + terms_[i].beta * state_;
    }
  }

  Scored<T> step(const Wait& wait, const Context& context) {
    const double log_unit = log_scale_ + context.log_season;
    const Scored<T> scored = law_->score(wait, log_mean_ + log_unit);
    advance(rule_.news(wait.log_seconds - log_unit, log_mean_));
    return scored;
  }

  [[nodiscard]] Distribution forecast(const Context& context) const {
    return law_.scaled(log_mean_ + (log_scale_ + context.log_season));
  }

  [[nodiscard]] std::uint64_t clamps() const { return clamps_; }

 private:
  /// One lag. `due` is what older spells add at this lag, so no history has to be shifted.
  struct Term {
    T alpha = 0;
    T beta = 0;
    T due = 0;
  };

  void advance(const T& news) {
    const auto effect = [&](const Term& term) { return term.alpha * news + term.beta * state_; };
    T next = omega_ + effect(terms_[0]);
    if (lags_ > 1) {
      next += terms_[0].due;
      for (std::size_t i = 1; i < lags_; ++i) terms_[i - 1].due = effect(terms_[i]) + terms_[i].due;
    }
    bool clamped = false;
    log_mean_ = rule_.log_mean_of(next, clamped);
    if (clamp_log_mean(log_mean_) || clamped) [[unlikely]] {
      next = rule_.state_of(log_mean_);
      ++clamps_;
    }
    state_ = next;
  }

  SharedLaw<T> law_;
  [[no_unique_address]] Rule rule_;
  double log_scale_;
  double log_initial_;
  T omega_;
  T state_{};
  T log_mean_{};
  std::size_t lags_;
  std::uint64_t clamps_ = 0;
  std::array<Term, max_order> terms_{};
};

/// What sets one recursion's parameters apart.
struct RecursionTraits {
  /// The news is the duration, in the state's own terms, and not the error ε.
  bool news_is_duration = false;
  /// The state is ψ itself and must stay positive.
  bool positive = false;
  /// About the state's level at ψ = 1, and the news' mean there.
  double state_level = 0;
  double news_level = 0;
  std::vector<std::string> powers;
  /// A smaller recursion, and the powers here that reproduce it, given its own.
  std::vector<Nest> nests;
};

/// Everything about a recursion's parameters that does not depend on the number type.
class RecursionParameters : public Family {
 public:
  RecursionParameters(const ModelName& name, RecursionTraits traits);

  [[nodiscard]] std::vector<Axis> axes() const override;
  void to_parameters(std::span<Dual> point) const override;
  void to_point(std::span<double> parameters) const override;
  void rescale(std::span<Dual> parameters, double log_factor) const override;
  [[nodiscard]] Values example() const override;
  [[nodiscard]] std::vector<Values> starts(const Values& best) const override;
  [[nodiscard]] std::vector<Nest> nests() const override;
  [[nodiscard]] bool stationary(std::span<const double> parameters) const override;

 protected:
  [[nodiscard]] virtual Affine state_change(std::span<const Dual> powers,
                                            double log_factor) const = 0;
  void require_stable(std::span<const double> parameters) const;
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const LawEntry& law() const { return law_; }

 private:
  [[nodiscard]] Values typical(double alpha, double persistence, Values rest) const;
  [[nodiscard]] Values feedback(std::span<const double> parameters, double alpha_share) const;
  [[nodiscard]] Nest nest_by_dynamics(const Nest& smaller) const;
  [[nodiscard]] Nest nest_by_order(std::size_t alpha_lags, std::size_t beta_lags) const;

  RecursionTraits traits_;
  Layout layout_;
  const LawEntry& law_;
};

template <template <class> class Rule>
  requires RecursionRule<Rule>
class RecursionFamily final : public RecursionParameters {
 public:
  using RecursionParameters::RecursionParameters;

  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                               const Setup& setup) const override {
    require_stable(parameters);
    return as_filter(Recursion<Rule<double>, double>(layout(), law(), parameters, setup));
  }

  [[nodiscard]] std::unique_ptr<Likelihood> likelihood(std::span<const Dual> parameters,
                                                       const Setup& setup) const override {
    require_stable(values_of(parameters));
    return as_likelihood(Recursion<Rule<Dual>, Dual>(layout(), law(), parameters, setup));
  }

 private:
  [[nodiscard]] Affine state_change(std::span<const Dual> powers,
                                    double log_factor) const override {
    return Rule<Dual>(powers).state_change(log_factor);
  }
};

}  // namespace durcast::detail
