#include <durcast/models/detail/estimate.hpp>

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
double streamed_loglik(const Model& model, const Training& training) {
  Forecaster forecaster(model);
  long double total = 0;
  for (const Observation& spell : training.spells) {
    if (spell.restart) forecaster.restart();
    total += forecaster.observe(spell.wait, spell.context).log_score;
  }
  return static_cast<double>(total);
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

Optimum search(const Family& family, const Training& training, const std::vector<Values>& nested,
               int max_iterations) {
  std::vector<Values> starts = nested;
  for (Values& start : family.starts(nested.empty() ? family.example() : nested.front())) {
    starts.push_back(std::move(start));
  }
  if (starts.empty()) starts.push_back(family.example());
  for (Values& start : starts) family.to_point(start);
  return maximise(likelihood_of(family, training), starts, max_iterations);
}

Fit describe(const Family& family, const Training& training, const Optimum& optimum) {
  const Model model(
      family.write(parameters_of(family, optimum.point), training.scale, training.initial));
  Fit fit{.spec = model.spec(),
          .n = training.spells.size(),
          .loglik = streamed_loglik(model, training),
          .converged = optimum.converged,
          .stationary = model.stationary()};

  const Objective objective = likelihood_of(family, training);
  const Values covariance = robust_covariance(objective, optimum.point);
  if (!covariance.empty()) {
    fit.covariance = parameter_covariance(family, training, optimum.point, covariance);
  }
  const std::size_t size = optimum.point.size();
  fit.std_errors.resize(size);
  for (std::size_t i = 0; i < size; ++i) {
    if (at_boundary(objective.box[i], optimum.point[i])) {
      fit.at_boundary.push_back(objective.box[i].name);
    } else if (!covariance.empty() && fit.covariance[i * size + i] > 0) {
      fit.std_errors[i] = sqrt(fit.covariance[i * size + i]);
    }
  }
  return fit;
}

}  // namespace durcast::detail
