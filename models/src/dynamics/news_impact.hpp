#pragma once

#include "dynamics/recursion.hpp"

// First-order recursions whose news impact curve has several coefficients:
//   state' = ω + news(x, ψ) + β state
// Their parameters begin with ω, the curve's first coefficient and β. A Rule is built from all the
// parameters of the dynamics, and its `news` is the whole curve, coefficients included.
namespace durcast::detail {

/// Returns ln ψ, or sets `clamped` and returns the log of the training mean if ψ is out of range or
/// undefined. These curves can slope downwards, so a ψ held at its floor could stay there for good:
/// each large error would push it down again.
template <class T>
T restart_out_of_range(const T& log_mean, bool& clamped) {
  clamped = !(std::abs(value_of(log_mean)) <= max_log_mean);
  return clamped ? T(0) : log_mean;
}

/// The parts of a rule whose state is ψ.
template <class T>
struct LevelState {
  static T state_of(const T& log_mean) { return exp(log_mean); }
  static T log_mean_of(const T& state, bool& clamped) {
    return restart_out_of_range(T(log(state)), clamped);
  }
};

/// The parts that differ between news impact models. No list here includes the distribution's
/// parameters.
struct NewsImpactTraits {
  std::vector<Axis> axes;
  /// Where a search starts. The first is also the example.
  std::vector<Values> starts;
  /// Parameters that ignore the news, so that no outlier can throw the state out of its domain.
  Values safe_start;
  /// A nested model with the parameters ω, α and β, and the map from them to this model's
  /// parameters.
  std::optional<Nest> nest;
  void (*to_parameters)(std::span<Dual> point) = [](std::span<Dual> /*point*/) {};
  void (*to_point)(std::span<double> parameters) = [](std::span<double> /*parameters*/) {};
  void (*rescale)(std::span<Dual> parameters, double log_factor) = nullptr;
  bool (*stationary)(std::span<const double> parameters, const ErrorLaw<double>& errors) = nullptr;
};

/// The part of a news impact model's Family that does not depend on its Rule.
class NewsImpactParameters : public Family {
 public:
  NewsImpactParameters(const ModelName& name, NewsImpactTraits traits);

  [[nodiscard]] std::vector<Axis> axes() const override;
  void to_parameters(std::span<Dual> point) const override;
  void to_point(std::span<double> parameters) const override;
  void rescale(std::span<Dual> parameters, double log_factor) const override;
  [[nodiscard]] Values example() const override;
  [[nodiscard]] std::vector<Values> starts(const Values& best) const override;
  [[nodiscard]] Values safe_start() const override;
  [[nodiscard]] std::vector<Nest> nests() const override;
  [[nodiscard]] bool stationary(std::span<const double> parameters) const override;
  [[nodiscard]] Optimum refine(const Training& training, const Optimum& optimum,
                               const FitOptions& options) const override;

 protected:
  /// The number of leading parameters that belong to the dynamics.
  [[nodiscard]] std::size_t head() const { return traits_.axes.size(); }
  [[nodiscard]] const LawEntry& law() const { return law_; }

 private:
  NewsImpactTraits traits_;
  const LawEntry& law_;
};

template <template <class> class Rule>
class NewsImpactFamily final : public NewsImpactParameters {
 public:
  using NewsImpactParameters::NewsImpactParameters;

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
    return std::make_unique<MeanTracerOf<Rule<Dual>>>(layout(), general(parameters), setup);
  }

 private:
  // `layout` and `general` express the model as a Recursion with α = 1, since the rule's news
  // carries its own coefficients.
  [[nodiscard]] ParameterLayout layout() const {
    return {.alpha_lags = 1, .beta_lags = 1, .power_count = head()};
  }
  template <class T>
  [[nodiscard]] std::vector<T> general(std::span<const T> p) const {
    std::vector<T> parameters = {p[0], 1, p[2]};
    for (const T& parameter : p.first(head())) parameters.push_back(parameter);
    return parameters;
  }

  template <class T>
  [[nodiscard]] Recursion<Rule<T>, T, IndependentErrors<T>> recursion(std::span<const T> p,
                                                                      const Setup& setup) const {
    return {layout(), {law(), p.subspan(head()), setup}, general(p), setup};
  }
};

}  // namespace durcast::detail
