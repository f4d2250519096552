#include "latent/scd.hpp"

#include <stdexcept>

#include "dynamics/recursion.hpp"
#include "latent/scd_smoother.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// A Gaussian assumed-density filter. Substituting e gives ψ' = (β − γ) ψ + γ (ln x − μ) + η, so
/// the state stays a mean and a variance.
template <class T>
class Scd {
  static constexpr bool streaming = std::is_same_v<T, double>;

 public:
  Scd(const ScdParameters<T>& p, const LawEntry& law, const Setup& setup)
      : density_(p.density),
        level_(p.mu + setup.log_scale),
        location_(level_ - p.density.mean()),
        carry_(p.beta - p.gamma),
        leverage_(p.gamma),
        shock_variance_(square(p.sigma)),
        noise_variance_(p.density.variance()),
        first_variance_(p.first_variance()) {
    if (!(std::abs(value_of(carry_)) < 1)) {
      throw std::invalid_argument("the filter is unstable: beta − gamma must lie within ±1");
    }
    if constexpr (streaming) {
      law_ = std::make_shared<NodeMixture>(law.build(p.shapes), setup.levels);
    } else {
      law_ = std::make_shared<ErrorLaw<T>>(law.build(p.shapes));
    }
    restart();
  }

  void restart() {
    mean_ = 0;
    variance_ = first_variance_;
    spread_ = sqrt(variance_);
  }

  void restart_at(double log_mean) {
    mean_ = log_mean - location_;
    clamp_log_mean(mean_);
  }

  Scored<T> step(const Wait& wait, const Context& context) {
    const ScdUpdate<T> update = weigh(wait, centre(context));
    // An outlier can put all the weight on one node. The variance is then held at a tenth of what
    // a Kalman filter would leave, so that the filter is not sure of a state that it barely saw.
    T shrinkage = 0.1 * noise_variance_ / (noise_variance_ + variance_);
    if (value_of(update.variance) > value_of(shrinkage)) [[likely]] {
      shrinkage = update.variance;
    }
    mean_ = carry_ * (mean_ + spread_ * update.mean) +
            leverage_ * (wait.log_seconds - context.log_season - level_);
    if (clamp_log_mean(mean_)) ++clamps_;
    variance_ = square(carry_) * variance_ * shrinkage + shock_variance_;
    spread_ = sqrt(variance_);
    return update.scored;
  }

  [[nodiscard]] Distribution forecast(const Context& context) const {
    const double at = centre(context);
    return {*law_, {at, spread_}, exp(at) * scd_mean_factor(spread_)};
  }

  [[nodiscard]] std::uint64_t clamps() const { return clamps_; }
  void transfer(StateArchive& archive) { archive(mean_, variance_, spread_, clamps_); }

 private:
  [[nodiscard]] T centre(const Context& context) const {
    return location_ + context.log_season + mean_;
  }

  [[nodiscard]] ScdUpdate<T> weigh(const Wait& wait, const T& at) const {
    if constexpr (streaming) {
      return scd_update_vector(law_->law(), density_, wait, at, spread_);
    } else {
      return scd_update_scalar(*law_, wait, at, spread_);
    }
  }

  std::shared_ptr<const std::conditional_t<streaming, NodeMixture, ErrorLaw<T>>> law_;
  LogGammaDensity<T> density_;
  T level_;
  T location_;
  T carry_;
  T leverage_;
  T shock_variance_;
  T noise_variance_;
  T first_variance_;
  T mean_{};
  T variance_{};
  T spread_{};
  std::uint64_t clamps_ = 0;
};

/// Runs the latent process itself, not the filter's approximation of it.
class ScdGenerator final : public Generator {
 public:
  ScdGenerator(const ScdParameters<double>& p, const LawEntry& law, const Setup& setup)
      : errors_(law.build(p.shapes), {}),
        error_mean_(p.density.mean()),
        level_(p.mu + setup.log_scale),
        beta_(p.beta),
        gamma_(p.gamma),
        sigma_(p.sigma),
        shock_(sqrt(p.stationary_variance())) {}

  double next(std::uint64_t key, const Context& context, double resolution) override {
    const double state = expected_ + std::exchange(shock_, sigma_) * normal_draw(key, 1);
    const double error = errors_.quantile({}, uniform_draw(key, 0)) - error_mean_;
    expected_ = beta_ * state + gamma_ * error;
    return Wait(exp(context.log_season + level_ + state + error), resolution).seconds;
  }

 private:
  ScaledLaw errors_;
  double error_mean_;
  double level_;
  double beta_;
  double gamma_;
  double sigma_;
  double shock_;
  double expected_ = 0;
};

class ScdFamily final : public Family {
 public:
  explicit ScdFamily(const ModelName& name)
      : Family(name), law_(find_law(name.law)), leverage_(name.dynamics != "scd") {
    name.require_plain();
    name.require_law({"weibull", "gamma", "exponential"});
  }

  [[nodiscard]] std::vector<Axis> axes() const override {
    std::vector<Axis> axes = {
        {"mu", -50, 50}, {"beta", -max_carry, max_carry}, log_axis("sigma", 1e-4, 10)};
    for (const Axis& shape : law_.axes) axes.push_back({"nu", shape.lower, shape.upper});
    if (leverage_) axes.push_back({"gamma", -2, 2});
    return axes;
  }
  void to_parameters(std::span<Dual> point) const override {
    exponentiate(point.subspan(2, 1 + law_.axes.size()));
  }
  void to_point(std::span<double> parameters) const override {
    take_logs(parameters.subspan(2, 1 + law_.axes.size()));
  }
  void rescale(std::span<Dual> parameters, double log_factor) const override {
    parameters[0] += log_factor;
  }

  [[nodiscard]] Values example() const override {
    Values p = joined({-0.75, 0.95, 0.12}, law_.starts[0]);
    if (leverage_) p.push_back(0.03);
    return p;
  }

  [[nodiscard]] std::vector<Values> starts(const Values& best) const override {
    if (leverage_) return {};
    const auto shapes = std::span(best).subspan(3);
    return {joined({best[0], 0.5, 0.6}, shapes), joined({best[0], 0.98, 0.1}, shapes)};
  }

  [[nodiscard]] std::vector<Nest> nests() const override {
    std::vector<Nest> nests;
    if (!law_.axes.empty()) {
      nests.push_back({name().with_law("exponential").text(), [](std::span<const double> p) {
                         return joined({p[0], p[1], p[2], 1}, p.subspan(3));
                       }});
    }
    if (leverage_) {
      nests.push_back({name().with_dynamics("scd").text(), [](std::span<const double> p) {
                         return joined({p.begin(), p.end()}, Values{0});
                       }});
    }
    return nests;
  }

  [[nodiscard]] Optimum refine(const Training& training, const Optimum& optimum,
                               const FitOptions& options) const override {
    if (options.estimator != Estimator::mcml) return optimum;
    return monte_carlo_optimum(*this, training, optimum.point, options.max_iterations);
  }

  [[nodiscard]] bool stationary(std::span<const double> parameters) const override {
    return std::abs(parameters[1]) < 1;
  }
  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                               const Setup& setup) const override {
    return as_filter(Scd<double>({name(), parameters}, law_, setup));
  }
  [[nodiscard]] std::unique_ptr<Likelihood> likelihood(std::span<const Dual> parameters,
                                                       const Setup& setup) const override {
    return as_likelihood(Scd<Dual>({name(), parameters}, law_, setup));
  }
  [[nodiscard]] std::unique_ptr<Generator> generator(std::span<const double> parameters,
                                                     const Setup& setup) const override {
    return std::make_unique<ScdGenerator>(ScdParameters<double>(name(), parameters), law_, setup);
  }

 private:
  const LawEntry& law_;
  bool leverage_;
};

}  // namespace

std::unique_ptr<Family> scd_family(const ModelName& name) {
  return std::make_unique<ScdFamily>(name);
}

std::unique_ptr<Family> scd_leverage_family(const ModelName& name) {
  return std::make_unique<ScdFamily>(name);
}

}  // namespace durcast::detail
