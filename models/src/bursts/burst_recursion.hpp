#pragma once

#include "bursts/burst_shape.hpp"
#include "bursts/pace_guard.hpp"
#include "bursts/wide_error_law.hpp"
#include "dynamics/recursion.hpp"

// An ACD model in which a wait is either ordinary, and scales with ψ, or a burst of one of two
// kinds, which does not. docs/models.md has the equations, and the symbols here are those.
namespace durcast::detail {

/// `Rule` is that of the plain model, Acd or Log1. T is double to stream, or WideDual to estimate.
template <template <class> class Rule, class T>
class BurstRecursion {
  static constexpr bool streaming = std::is_same_v<T, double>;
  using PerKind = std::array<T, burst_kinds>;

 public:
  BurstRecursion(const LawEntry& law, std::span<const T> parameters, const Setup& setup)
      : fixed_(std::make_shared<Fixed>(law, BurstLayout(parameters), setup)) {
    restart();
  }

  void restart() { start_from(fixed_->log_initial); }
  void restart_at(double log_mean) {
    start_from(std::clamp(log_mean - fixed_->log_scale, -max_log_mean, max_log_mean));
  }

  Scored<T> step(const Wait& wait, const Context& context) {
    const Fixed& p = *fixed_;
    const double log_unit = p.log_scale + context.log_season;
    const T location = log_ordinary_mean_ + log_pace_ + log_unit;
    Scored<T> scored{};
    T mass = weights_.ordinary * ordinary_mass(wait, location, scored.cdf_low);
    PerKind last;
    for (std::size_t kind = 0; kind < burst_kinds; ++kind) {
      last[kind] =
          weights_.bursts[kind] * p.bursts[kind].stretched(log_pace_).mass(
                                      wait, value_of(mass) / value_of(weights_.bursts[kind]));
      mass += last[kind];
    }
    // A smaller mass is close to underflow, so it is computed again in logs.
    constexpr double smallest_mass = 1e-280;
    const bool underflow = !(value_of(mass) > smallest_mass);
    scored.log_mass = underflow ? log_of_tiny_mass(wait, location) : log(mass);
    if constexpr (streaming) {
      scored.cdf_low = weights_.ordinary * scored.cdf_low +
                       p.ordinary.cdf_of_bursts(wait.log_low - log_pace_, weights_);
      scored.cdf_span = wait.log_span == 0 ? 0 : mass;
    }

    // From here on, times are in units of the seasonal mean wait, at the guard's pace.
    const double per_unit = exp(-log_unit);
    const T x = wait.seconds * per_unit / pace_;
    // A log-normal tail outlasts the error's. Without the factor exp(−x), very long waits would
    // count as bursts, and ψ would stop learning just when it is too short.
    const T per_mass = underflow ? T(0) : exp(-x) / mass;
    for (T& burst : last) burst = burst * per_mass;
    const T error = limited_error(x / ordinary_mean_);
    const T mean =
        weights_.ordinary * ordinary_mean_ + mean_of_bursts(p.bursts, weights_) * per_unit;
    guard_.observe(error * ordinary_mean_ * pace_ / mean, weights_.ordinary);
    learn(error, wait.log_seconds - location, last[0] + last[1]);
    look_ahead(last);
    return scored;
  }

  [[nodiscard]] Distribution forecast(const Context& context) const {
    return fixed_->ordinary.forecast(log_ordinary_mean_ + (fixed_->log_scale + context.log_season),
                                     log_pace_, weights_);
  }
  [[nodiscard]] std::uint64_t clamps() const { return clamps_; }
  void prefetch() const { detail::prefetch(fixed_.get()); }

  void transfer(StateArchive& archive) {
    archive(state_, burst_share_, guard_, clamps_);
    archive(weights_.ordinary, weights_.bursts, ordinary_mean_, log_ordinary_mean_, pace_,
            log_pace_);
  }

 private:
  /// What every copy of one model's recursion shares.
  struct Fixed {
    Fixed(const LawEntry& law, BurstLayout<const T> p, const Setup& setup)
        : omega(p.omega()),
          alpha(p.alpha()),
          beta(p.beta()),
          odds{p.odds(0), p.odds(1)},
          after{{{p.after(0, 0), p.after(0, 1)}, {p.after(1, 0), p.after(1, 1)}}},
          memory(p.memory()),
          feedback(p.feedback()),
          speedup(p.speedup()),
          log_scale(setup.log_scale),
          log_initial(setup.log_initial),
          bursts{
              {{p.mean(0) * exp(log_scale), p.sigma(0)}, {p.mean(1) * exp(log_scale), p.sigma(1)}}},
          ordinary(ordinary_of(law, p.shapes(), bursts)) {}

    static auto ordinary_of(const LawEntry& law, std::span<const T> shapes,
                            [[maybe_unused]] const Bursts<T>& kinds) {
      if constexpr (streaming) {
        return BurstShape(law.build(shapes), kinds);
      } else {
        return WideErrorLaw(law, shapes);
      }
    }

    T omega;
    T alpha;
    T beta;
    PerKind odds;
    std::array<PerKind, burst_kinds> after;
    T memory;
    T feedback;
    T speedup;
    double log_scale;
    double log_initial;
    Bursts<T> bursts;
    std::conditional_t<streaming, BurstShape, WideErrorLaw> ordinary;
  };

  void start_from(double log_mean) {
    state_ = Rule<T>::state_of(log_mean);
    burst_share_ = 0;
    guard_ = {};
    look_ahead({});
  }

  /// The error law's probability of the wait and, when streaming, its CDF where the cell begins.
  T ordinary_mass(const Wait& wait, const T& location, [[maybe_unused]] double& cdf_low) const {
    if constexpr (streaming) {
      const ErrorLaw<double>& law = fixed_->ordinary.law();
      if (const double mass = law.tabulated_mass(wait, location, cdf_low); mass > 0) [[likely]] {
        return mass;
      }
      const Scored<double> scored = law.score(wait, location);
      cdf_low = scored.cdf_low;
      return exp(scored.log_mass);
    } else {
      return exp(fixed_->ordinary.log_mass(wait, location));
    }
  }

  [[nodiscard, gnu::noinline]] T log_of_tiny_mass(const Wait& wait, const T& location) const {
    T sum = log(weights_.ordinary);
    if constexpr (streaming) {
      sum += fixed_->ordinary.law().score(wait, location).log_mass;
    } else {
      sum += fixed_->ordinary.log_mass(wait, location);
    }
    for (std::size_t kind = 0; kind < burst_kinds; ++kind) {
      sum = log_add(sum, log(weights_.bursts[kind]) +
                             fixed_->bursts[kind].stretched(log_pace_).log_mass(wait));
    }
    return sum;
  }

  /// `burst` is r, the probability that the wait was a burst.
  void learn([[maybe_unused]] const T& error, [[maybe_unused]] const T& log_error, const T& burst) {
    const Fixed& p = *fixed_;
    if constexpr (std::is_base_of_v<LogState<T>, Rule<T>>) {
      // ln ψ moves towards its usual next value only so far as the wait was an ordinary one.
      state_ += (1 - burst) * (p.omega + p.alpha * log_error + (p.alpha + p.beta - 1) * state_);
    } else {
      // A burst counts as a wait of just the expected length.
      state_ = p.omega + (p.alpha * (error + burst * (1 - error)) + p.beta) * state_;
    }
    burst_share_ = burst + p.memory * (burst_share_ - burst);
  }

  /// Works out the next forecast. `last` has r₁ and r₂.
  void look_ahead(const PerKind& last) {
    const Fixed& p = *fixed_;
    log_ordinary_mean_ =
        settle_state(Rule<T>(std::span<const T>{}), state_, clamps_) + p.speedup * burst_share_;
    ordinary_mean_ = exp(log_ordinary_mean_);
    log_pace_ = guard_.idle() ? T(0) : guard_.log_factor();
    pace_ = guard_.idle() ? T(1) : exp(log_pace_);

    const T shared = p.feedback * burst_share_;
    PerKind odds;
    for (std::size_t kind = 0; kind < burst_kinds; ++kind)
      odds[kind] =
          exp(p.odds[kind] + p.after[kind][0] * last[0] + p.after[kind][1] * last[1] + shared);
    weights_.ordinary = 1 / (1 + odds[0] + odds[1]);
    for (std::size_t kind = 0; kind < burst_kinds; ++kind)
      weights_.bursts[kind] = weights_.ordinary * odds[kind];
  }

  std::shared_ptr<const Fixed> fixed_;
  /// ψ for Acd, or ln ψ for Log1.
  T state_{};
  T burst_share_{};
  PaceGuard<T> guard_;
  std::uint64_t clamps_ = 0;

  // The next forecast: its weights, ψ exp(h b), and the guard's factor.
  BurstWeights<T> weights_;
  T ordinary_mean_{};
  T log_ordinary_mean_{};
  T pace_{};
  T log_pace_{};
};

}  // namespace durcast::detail
