// Log-normal errors whose log has a GARCH variance (Allen et al. 2009, equation 18):
//   ln ε ~ N(−v/2, v),   v' = a + b (ln ε + v/2)² + c v

#include "dynamics/linear_rules.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// An error law whose log is multiplied by state[1].
class StretchedLaw final : public Shape {
 public:
  StretchedLaw(ErrorLaw<double> law, std::span<const double> levels)
      : plain_(std::move(law), levels) {}

  [[nodiscard]] const ErrorLaw<double>& law() const { return plain_.law(); }
  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override {
    LogPoint point = plain_.at(state, u / state[1]);
    point.density -= log(state[1]);
    return point;
  }
  [[nodiscard]] double quantile(const ShapeState& state, double level) const override {
    return state[1] * plain_.quantile(state, level);
  }

 private:
  ScaledLaw plain_;
};

template <class T>
class GarchErrors {
  static constexpr bool streaming = std::is_same_v<T, double>;

 public:
  GarchErrors(const LawEntry& law, std::span<const T> p, [[maybe_unused]] const Setup& setup)
      : a_(p[0]), b_(p[1]), c_(p[2]) {
    const std::vector<T> unit_sigma = {1};
    if constexpr (streaming) {
      unit_ = std::make_shared<StretchedLaw>(law.build(unit_sigma), setup.levels);
    } else {
      unit_ = std::make_shared<ErrorLaw<T>>(law.build(unit_sigma));
    }
  }

  void restart() { set_variance(a_ / (1 - b_ - c_)); }
  [[nodiscard]] std::uint64_t clamps() const { return clamps_; }
  void transfer(StateArchive& archive) { archive(variance_, sigma_, clamps_); }

  Scored<T> score(const Wait& wait, const T& log_mean) {
    const Scored<T> scored = unit_law().score(wait, origin(log_mean), sigma_);
    set_variance(a_ + b_ * square(wait.log_seconds - log_mean + variance_ / 2) + c_ * variance_);
    return scored;
  }

  [[nodiscard]] Distribution scaled(double log_mean) const {
    return {*unit_, {origin(log_mean), sigma_}, exp(log_mean)};
  }

 private:
  /// The law with σ = 1 has a mean log of −½, so this origin gives ln ε a mean of −v/2.
  [[nodiscard]] T origin(const T& log_mean) const { return log_mean + (sigma_ - variance_) / 2; }

  [[nodiscard]] const ErrorLaw<T>& unit_law() const {
    if constexpr (streaming) {
      return unit_->law();
    } else {
      return *unit_;
    }
  }

  // v appears squared in its own update, so from high enough it would never come down.
  void set_variance(const T& variance) {
    const T usual = a_ / (1 - b_ - c_);
    const bool runaway = !(value_of(variance) < 100 + value_of(usual));
    clamps_ += runaway ? 1 : 0;
    variance_ = runaway ? usual : variance;
    sigma_ = sqrt(variance_);
  }

  std::shared_ptr<const std::conditional_t<streaming, StretchedLaw, ErrorLaw<T>>> unit_;
  T a_;
  T b_;
  T c_;
  T variance_{};
  T sigma_{};
  std::uint64_t clamps_ = 0;
};

// The coordinates are the log of the unconditional variance, b, and c/(1 − b).
const LawEntry& garch_entry() {
  static const LawEntry entry = {
      .name = "lognormal",
      .build = find_law("lognormal").build,
      .axes = {log_axis("a", 1e-4, 400), {"b", 0, 0.999}, {"c", 0, max_carry}},
      .starts = {{0.07, 0.04, 0.9}, {1, 0.15, 0.3}, {0.01, 0.005, 0.99}},
      .to_parameters =
          [](std::span<Dual> p) {
            p[2] = p[2] * (1 - p[1]);
            p[0] = exp(p[0]) * (1 - p[1] - p[2]);
          },
      .to_point =
          [](std::span<double> p) {
            p[0] = log(p[0] / (1 - p[1] - p[2]));
            p[2] /= 1 - p[1];
          }};
  return entry;
}

template <template <class> class Rule>
class GarchFamily final : public RecursionFamily<Rule, GarchErrors> {
 public:
  GarchFamily(const ModelName& name, RecursionTraits traits)
      : RecursionFamily<Rule, GarchErrors>(name.with_law("lognormal"), std::move(traits),
                                           garch_entry()) {
    name.require_plain();
    if (!name.law.empty()) name.require_law({"lognormal"});
  }

  [[nodiscard]] bool takes_orders() const override { return false; }
  [[nodiscard]] std::vector<Nest> nests() const override {
    const ModelName& name = this->name();
    return {{name.with_dynamics(name.dynamics.substr(3)).text(), [](std::span<const double> p) {
               return Values{p[0], p[1], p[2], square(p[3]) / 2, 0, 0.5};
             }}};
  }

  /// One start for each typical pair (b, c), at the unconditional variance of `best`.
  [[nodiscard]] std::vector<Values> starts(const Values& best) const override {
    std::vector<Values> starts;
    const double variance = best[3] / (1 - best[4] - best[5]);
    for (const Values& p : garch_entry().starts) {
      starts.push_back({best[0], best[1], best[2], variance * (1 - p[1] - p[2]), p[1], p[2]});
    }
    return starts;
  }
};

}  // namespace

std::unique_ptr<Family> gv_acd_family(const ModelName& name) {
  return std::make_unique<GarchFamily<Acd>>(name, acd_traits());
}

std::unique_ptr<Family> gv_log1_family(const ModelName& name) {
  return std::make_unique<GarchFamily<Log1>>(name, log1_traits());
}

}  // namespace durcast::detail
