#include "estimation/estimate.hpp"

namespace durcast::detail {
namespace {

/// The delta method, from the search coordinates to the parameters in the data's unit.
Values parameter_covariance(const Family& family, const Training& training, const Values& point,
                            const Values& covariance) {
  const std::size_t size = point.size();
  Values jacobian(size * size);
  for (std::size_t column = 0; column < size; ++column) {
    std::vector<Dual> parameters = seeded(point, column);
    family.to_parameters(parameters);
    family.rescale(parameters, log(training.scale));
    for (std::size_t row = 0; row < size; ++row) {
      jacobian[row * size + column] = parameters[row].slope[0];
    }
  }
  const auto times_transposed = [size](const Values& left, const Values& right) {
    Values product(size * size);
    for (std::size_t i = 0; i < product.size(); ++i) {
      for (std::size_t k = 0; k < size; ++k) {
        product[i] += left[i / size * size + k] * right[i % size * size + k];
      }
    }
    return product;
  };
  return times_transposed(times_transposed(jacobian, covariance), jacobian);
}

/// Streams the sample through the model as it will be stored.
void score_sample(const Model& model, const Training& training, Fit& fit) {
  Forecaster forecaster(model);
  long double loglik = 0;
  double means = 0;
  double seconds = 0;
  for (const Observation& spell : training.spells) {
    training.check_stop();
    if (spell.restart) forecaster.restart(spell.context);
    means += forecaster.forecast(spell.context).mean().value_or(infinity);
    seconds += spell.wait.seconds;
    loglik += forecaster.observe(spell.wait, spell.context).log_score;
  }
  fit.loglik = static_cast<double>(loglik);
  if (means < infinity) fit.mean_ratio = means / seconds;
}

}  // namespace

Values point_of(const Family& family, Values parameters) {
  family.to_point(parameters);
  return parameters;
}

Values parameters_of(const Family& family, const Values& point) {
  std::vector<Dual> parameters = constants(point);
  family.to_parameters(parameters);
  return values_of(parameters);
}

Optimum Family::estimate(const Training& training, const std::vector<Values>& nested,
                         const FitOptions& options) const {
  std::vector<Values> points = nested;
  for (Values& start : starts(nested.empty() ? example() : nested.front())) {
    points.push_back(std::move(start));
  }
  for (Values& point : points) to_point(point);
  const Objective objective = likelihood_of(*this, training);
  const Optimum optimum = maximise(objective, points, options.max_iterations);
  return optimum.point.empty()
             ? maximise(objective, {point_of(*this, safe_start())}, options.max_iterations)
             : optimum;
}

Optimum Family::refine(const Training& /*training*/, const Optimum& optimum,
                       const FitOptions& /*options*/) const {
  return optimum;
}

Fit describe(const Family& family, const Training& training, const Optimum& optimum,
             std::span<const HeldParameter> held) {
  ModelSpec spec =
      family.write(parameters_of(family, optimum.point), training.scale, training.initial);
  spec.learnt = optimum.learnt;
  for (const auto& [place, value] : held) spec.parameters[place].value = value;
  const Model model(std::move(spec));
  Fit fit{.spec = model.spec(),
          .n = training.spells.size(),
          .converged = optimum.converged,
          .stationary = model.stationary(),
          .estimator = optimum.estimator};
  score_sample(model, training, fit);
  if (optimum.estimator == Estimator::mcml || !optimum.learnt.empty()) fit.loglik = optimum.value;

  const Objective objective = likelihood_of(family, training);
  // With many parameters, measuring the Hessian again would take a third of the fit's time.
  const Values known = family.is_wide() ? optimum.curvature : Values{};
  const Values covariance =
      optimum.covariance ? *optimum.covariance : robust_covariance(objective, optimum.point, known);
  if (!covariance.empty()) {
    fit.covariance = parameter_covariance(family, training, optimum.point, covariance);
  }
  const std::size_t size = optimum.point.size();
  fit.std_errors.resize(size);
  for (std::size_t i = 0; i < size; ++i) {
    if (std::ranges::count(held, i, &HeldParameter::place) > 0) {
      fit.fixed.push_back(objective.box[i].name);
      // A fixed parameter's covariances are zero apart from rounding error.
      for (std::size_t k = 0; k < size && !covariance.empty(); ++k)
        fit.covariance[i * size + k] = fit.covariance[k * size + i] = 0;
    } else if (at_boundary(objective.box[i], optimum.point[i])) {
      fit.at_boundary.push_back(objective.box[i].name);
    } else if (!covariance.empty() && fit.covariance[i * size + i] > 0) {
      fit.std_errors[i] = sqrt(fit.covariance[i * size + i]);
    }
  }
  return fit;
}

}  // namespace durcast::detail
