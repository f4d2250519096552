// The robust LM tests of Meitz and Teräsvirta (2006). Each tests whether ε − 1 is correlated with
// the derivatives of ln ψ with respect to an alternative's extra parameters, after projecting out
// the derivatives with respect to the model's own. They are valid for any error distribution.

#include <numeric>

#include <models/evaluation.hpp>

#include "diagnostics/statistics.hpp"
#include "estimation/objective.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

constexpr std::size_t remaining_lags = 2;
constexpr std::size_t transition_order = 2;

double dot_product(Column x, Column y) {
  return std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0);
}

/// One Gram–Schmidt step: removes the column's projection on `basis`, and normalises the rest.
/// False if the basis spans the column.
bool orthonormalise(Values& column, std::span<const Values> basis) {
  const double before = dot_product(column, column);
  for (const Values& unit : basis) {
    const double overlap = dot_product(column, unit);
    for (std::size_t i = 0; i < column.size(); ++i) column[i] -= overlap * unit[i];
  }
  const double after = dot_product(column, column);
  if (!(after > 1e-14 * before && std::isfinite(after))) return false;
  const double factor = 1 / sqrt(after);
  for (double& value : column) value *= factor;
  return true;
}

/// The statistic is the explained sum of squares in a regression of ones on the products of ε − 1
/// and the further slopes.
SpecificationTests::Test lm_test(std::vector<Values> further, std::span<const Values> own,
                                 Column errors) {
  std::vector<Values> products;
  double statistic = 0;
  for (Values& column : further) {
    if (!orthonormalise(column, own)) continue;
    for (std::size_t i = 0; i < column.size(); ++i) column[i] *= errors[i] - 1;
    if (!orthonormalise(column, products)) continue;
    statistic += square(std::reduce(column.begin(), column.end()));
    products.push_back(std::move(column));
  }
  return {chi_squared_test(statistic, static_cast<double>(products.size())), products.size()};
}

/// One pass over a sample. The means and the durations are seasonally adjusted, in the model's
/// unit.
class MeanSlopes {
 public:
  MeanSlopes(const Family& family, const Training& training)
      : family_(&family), training_(&training) {
    for (const Observation& spell : training.spells)
      log_x.push_back(spell.wait.log_seconds - spell.context.log_season - log(training.scale));
  }

  /// Appends the first `count` derivatives of ln ψ as columns. `push_at(t)` is added to the state
  /// at spell t.
  void trace(std::span<const Dual> parameters, const auto& push_at, std::size_t count,
             std::vector<Values>& columns) {
    const auto tracer = family_->mean_tracer(parameters, training_->setup());
    columns.resize(columns.size() + count, Values(log_x.size()));
    const auto added = std::span(columns).last(count);
    log_errors.resize(log_x.size());
    for (std::size_t t = 0; t < log_x.size(); ++t) {
      const Observation& spell = training_->spells[t];
      const Dual log_mean = tracer->step(spell, push_at(t));
      log_errors[t] = spell.wait.log_seconds - log_mean.value;
      for (std::size_t k = 0; k < count; ++k) added[k][t] = log_mean.slope[k];
    }
  }

  Values log_x;
  Values log_errors;

 private:
  const Family* family_;
  const Training* training_;
};

/// The transition's terms lnᵏ x and x lnᵏ x, as the derivatives of a Dual whose value is 0.
Dual transition_terms(double log_x) {
  Dual push;
  const double x = exp(log_x);
  double power = 1;
  for (std::size_t k = 0; k < transition_order; ++k) {
    power *= log_x;
    push.slope.at(2 * k) = power;
    push.slope.at(2 * k + 1) = x * power;
  }
  return push;
}

}  // namespace

std::optional<SpecificationTests> test_specification(const ModelSpec& spec, const Sample& sample) {
  const auto family = make_family(spec.name, spec.covariates);
  const Values parameters = family->read(spec);
  if (!family->mean_tracer(constants(parameters), setup_of(spec))) return {};
  const Training training(sample, spec);
  MeanSlopes pass(*family, training);

  std::vector<Values> slopes;
  for (std::size_t first = 0; first < parameters.size(); first += Dual::width) {
    pass.trace(
        seeded(parameters, first), [](std::size_t /*spell*/) { return Dual{}; },
        std::min(Dual::width, parameters.size() - first), slopes);
  }
  // The distribution's parameters do not move the mean, and so drop out here.
  std::vector<Values> own;
  for (Values& column : slopes) {
    if (orthonormalise(column, own)) own.push_back(std::move(column));
  }
  std::vector<Values> transition;
  for (std::size_t lag = 1; lag <= family->name().alpha_lags; ++lag) {
    const auto push_at = [&](std::size_t spell) {
      return spell < lag ? Dual{} : transition_terms(pass.log_x[spell - lag]);
    };
    pass.trace(constants(parameters), push_at, 2 * transition_order, transition);
  }

  Values errors = pass.log_errors;
  for (double& error : errors) error = exp(error);
  std::vector<Values> remaining(remaining_lags, Values(errors.size()));
  for (std::size_t t = remaining_lags; t < errors.size(); ++t) {
    const double inverse_mean = exp(pass.log_errors[t] - pass.log_x[t]);
    for (std::size_t lag = 1; lag <= remaining_lags; ++lag)
      remaining[lag - 1][t] = errors[t - lag] * inverse_mean;
  }
  return SpecificationTests{lm_test(std::move(remaining), own, errors),
                            lm_test(std::move(transition), own, errors)};
}

}  // namespace durcast::detail
