#pragma once

#include <memory>
#include <string>
#include <vector>

#include <durcast/models/fit.hpp>

#include "filter.hpp"
#include "laws/law_entry.hpp"

namespace durcast::detail {

inline constexpr std::size_t max_order = 5;
/// The largest share of its state that a stable filter may carry from one spell to the next.
inline constexpr double max_carry = 1 - 1e-6;

struct Training;
struct Optimum;

/// The parts of DYNAMICS[:P,Q][+static|+dynamic|+bursts][/DISTRIBUTION].
struct ModelName {
  std::string dynamics;
  std::size_t alpha_lags = 1;
  std::size_t beta_lags = 1;
  std::string covariates;
  bool bursts = false;
  std::string law;
  /// The user's covariates, which do not appear in the name's text.
  std::vector<Covariate> own_covariates;

  /// The covariates that the model uses: none, the user's, or else the five of recent trading.
  [[nodiscard]] std::vector<Covariate> weighed_covariates() const;
  [[nodiscard]] std::string text() const;
  [[nodiscard]] bool is_first_order() const { return alpha_lags == 1 && beta_lags == 1; }
  [[nodiscard]] ModelName with_dynamics(std::string other) const {
    ModelName name = *this;
    name.dynamics = std::move(other);
    return name;
  }
  [[nodiscard]] ModelName with_law(std::string other) const {
    ModelName name = *this;
    name.law = std::move(other);
    return name;
  }
  // These throw std::invalid_argument: the first for orders or covariates, the second for another
  // law.
  void require_plain() const;
  void require_law(const std::vector<std::string>& allowed) const;
};

/// One named model before it has parameters. Unless stated otherwise, parameters here are for
/// durations divided by their mean, which is why no estimate depends on the unit of time.
class Family {
 public:
  explicit Family(ModelName name) : name_(std::move(name)) {}
  virtual ~Family() = default;

  [[nodiscard]] const ModelName& name() const { return name_; }
  /// The box of search coordinates, with one axis for each parameter, in order.
  [[nodiscard]] virtual std::vector<Axis> axes() const = 0;
  /// The part of `axes()` that is searched on this sample. By default it is the whole box.
  [[nodiscard]] virtual std::vector<Axis> search_box(const Training& /*training*/) const {
    return axes();
  }
  /// These two convert in place between search coordinates and parameters.
  virtual void to_parameters(std::span<Dual> point) const = 0;
  virtual void to_point(std::span<double> parameters) const = 0;
  /// Rewrites the parameters for durations that are e^log_factor times as large.
  virtual void rescale(std::span<Dual> parameters, double log_factor) const = 0;

  /// Typical stationary parameters.
  [[nodiscard]] virtual Values example() const = 0;
  /// Where to search besides the nested optima. `best` is the best of those, or the example.
  [[nodiscard]] virtual std::vector<Values> starts(const Values& /*best*/) const { return {}; }
  /// Where to search if no other start is usable.
  [[nodiscard]] virtual Values safe_start() const { return example(); }
  [[nodiscard]] virtual std::vector<Nest> nests() const { return {}; }
  /// Whether the nested models are worth fitting first on a sample of this size.
  [[nodiscard]] virtual bool fits_nests(std::size_t /*spells*/) const { return true; }
  [[nodiscard]] virtual bool stationary(std::span<const double> parameters) const = 0;

  /// False for a model that is learnt or matched to moments, and so has no parameter to hold.
  [[nodiscard]] bool has_likelihood() const;
  [[nodiscard]] virtual bool takes_orders() const { return false; }
  [[nodiscard]] virtual bool uses_all_marks() const { return false; }

  /// How many of the first coordinates have a gradient.
  [[nodiscard]] virtual std::size_t smooth_count() const { return axes().size(); }
  /// By default, maximum likelihood from the nested optima, which are given as this family's
  /// parameters with the best first, and from `starts`. Throws std::runtime_error.
  [[nodiscard]] virtual Optimum estimate(const Training& training,
                                         const std::vector<Values>& nested,
                                         const FitOptions& options) const;
  /// A second search from `estimate`'s optimum, run for requested models but not for nested ones.
  /// By default there is none.
  [[nodiscard]] virtual Optimum refine(const Training& training, const Optimum& optimum,
                                       const FitOptions& options) const;

  // These throw std::invalid_argument for parameters that give no usable filter.
  [[nodiscard]] virtual std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                                       const Setup& setup) const = 0;
  /// Null for a family that is not estimated by maximum likelihood.
  [[nodiscard]] virtual std::unique_ptr<Likelihood> likelihood(std::span<const Dual> /*parameters*/,
                                                               const Setup& /*setup*/) const {
    return nullptr;
  }
  /// Null unless the model is one recursion for the conditional mean.
  [[nodiscard]] virtual std::unique_ptr<MeanTracer> mean_tracer(
      std::span<const Dual> /*parameters*/, const Setup& /*setup*/) const {
    return nullptr;
  }
  /// Whether the estimator is to use `wide_likelihood`, in place of `likelihood`.
  [[nodiscard]] virtual bool is_wide() const { return false; }
  [[nodiscard]] virtual std::unique_ptr<WideLikelihood> wide_likelihood(
      std::span<const WideDual> /*parameters*/, const Setup& /*setup*/) const {
    return nullptr;
  }
  /// By default each duration is drawn from the filter's own forecast.
  [[nodiscard]] virtual std::unique_ptr<Generator> generator(std::span<const double> parameters,
                                                             const Setup& setup) const;

  /// A spec's parameters, validated, in order, and in units of `spec.scale`. Throws
  /// std::invalid_argument.
  [[nodiscard]] Values read(const ModelSpec& spec) const;
  /// The reverse of `read`: a spec from parameters.
  [[nodiscard]] ModelSpec write(std::span<const double> parameters, double scale,
                                double initial) const;

 private:
  ModelName name_;
};

inline Setup setup_of(const ModelSpec& spec, std::span<const double> levels = {}) {
  return {log(spec.scale), log(spec.initial / spec.scale), levels, spec.learnt, spec.cold_start};
}

inline Values joined(Values head, std::span<const double> tail) {
  head.insert(head.end(), tail.begin(), tail.end());
  return head;
}

/// The models that differ from `name` only by a smaller distribution. The first `head`
/// parameters are the dynamics'.
std::vector<Nest> nests_by_law(const ModelName& name, const LawEntry& law, std::size_t head);

}  // namespace durcast::detail
