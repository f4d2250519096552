#include "dynamics/news_impact.hpp"

#include "estimation/maximise.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// The log of the product of the variances, by which covariance matrices are ranked.
double log_spread(const Values& covariance, std::size_t size) {
  if (covariance.empty()) return infinity;
  double sum = 0;
  for (std::size_t i = 0; i < size; ++i) {
    if (const double variance = covariance[i * size + i]; variance > 0) sum += log(variance);
  }
  return sum;
}

}  // namespace

NewsImpactParameters::NewsImpactParameters(const ModelName& name, NewsImpactTraits traits)
    : Family(name), traits_(std::move(traits)), law_(find_law(name.law)) {
  name.require_plain();
}

std::vector<Axis> NewsImpactParameters::axes() const {
  std::vector<Axis> axes = traits_.axes;
  axes.insert(axes.end(), law_.axes.begin(), law_.axes.end());
  return axes;
}

void NewsImpactParameters::to_parameters(std::span<Dual> point) const {
  traits_.to_parameters(point);
  law_.to_parameters(point.subspan(head()));
}

void NewsImpactParameters::to_point(std::span<double> parameters) const {
  traits_.to_point(parameters);
  law_.to_point(parameters.subspan(head()));
}

void NewsImpactParameters::rescale(std::span<Dual> parameters, double log_factor) const {
  traits_.rescale(parameters, log_factor);
}

Values NewsImpactParameters::example() const { return joined(traits_.starts[0], law_.starts[0]); }

Values NewsImpactParameters::safe_start() const {
  return joined(traits_.safe_start, law_.starts[0]);
}

std::vector<Values> NewsImpactParameters::starts(const Values& best) const {
  std::vector<Values> starts;
  starts.reserve(traits_.starts.size() + law_.starts.size());
  for (const Values& dynamics : traits_.starts) {
    starts.push_back(joined(dynamics, std::span(best).subspan(head())));
  }
  if (law_.starts.size() == 1) return starts;
  for (const Values& shapes : law_.starts) {
    starts.push_back(joined({best.data(), best.data() + head()}, shapes));
  }
  return starts;
}

std::vector<Nest> NewsImpactParameters::nests() const {
  std::vector<Nest> nests = nests_by_law(name(), law_, head());
  if (traits_.nest) {
    nests.push_back({name().with_dynamics(traits_.nest->name).text(),
                     [lift = traits_.nest->lift](std::span<const double> p) {
                       return joined(lift(p.first(3)), p.subspan(3));
                     }});
  }
  return nests;
}

bool NewsImpactParameters::stationary(std::span<const double> parameters) const {
  return traits_.stationary(parameters, law_.build(parameters.subspan(head())));
}

// A corner in the curve leaves a small kink in the likelihood wherever one spell's error meets it,
// and an optimum often lies on one. A Hessian measured across a kink is far too large, although the
// kinks add nothing to its expectation. So the covariance is the median of three that are measured
// a small fraction of a standard error away.
Optimum NewsImpactParameters::refine(const Training& training, const Optimum& optimum,
                                     const FitOptions& /*options*/) const {
  const Objective objective = likelihood_of(*this, training);
  const Evaluation here = objective.evaluate(optimum.point, true);
  if (here.gradient.empty() || !(here.outer_product[0] > 0)) return optimum;
  std::vector<Values> covariances;
  for (const double standard_errors : {-0.02, 0.01, 0.03}) {
    Values point = optimum.point;
    point[0] += standard_errors / sqrt(here.outer_product[0]);
    covariances.push_back(robust_covariance(objective, point));
  }
  std::ranges::sort(covariances, {}, [&](const Values& covariance) {
    return log_spread(covariance, optimum.point.size());
  });
  Optimum refined = optimum;
  refined.covariance = covariances[1];
  return refined;
}

}  // namespace durcast::detail
