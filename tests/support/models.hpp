#pragma once

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include <boost/math/quadrature/gauss.hpp>

#include <durcast/models/diagnostics.hpp>
#include <durcast/models/fit.hpp>

#include "registry.hpp"

namespace test {

/// The dynamics whose news impact curve has several coefficients.
inline std::vector<std::string> news_impact_dynamics() {
  return {"exacd", "amacd", "aacd", "sniacd"};
}

/// Every pairing of dynamics and distribution that the registry allows. To save time, the news
/// impact models, which share the errors' code with `acd`, come with two distributions only.
inline std::vector<std::string> all_models() {
  std::vector<std::string> names;
  for (const std::string& dynamics : durcast::dynamics_names()) {
    if (std::ranges::count(news_impact_dynamics(), dynamics) > 0) continue;
    for (const std::string& law : durcast::distribution_names()) {
      const std::string name = durcast::detail::ModelName{.dynamics = dynamics, .law = law}.text();
      try {
        names.push_back(durcast::canonical_model_name(name));
      } catch (const std::invalid_argument&) {
        continue;
      }
    }
  }
  names.insert(names.end(),
               {"acd:2,1/weibull", "log1:1,2/gamma", "bc2:2,2/burr", "log2:2,0/weibull"});
  names.insert(names.end(), {"adaptive", "adaptive-linear"});
  for (const std::string& dynamics : news_impact_dynamics()) {
    names.insert(names.end(), {dynamics + "/exponential", dynamics + "/burr"});
  }
  names.erase(std::ranges::unique(names).begin(), names.end());
  return names;
}

/// Those that are estimated by maximum likelihood.
inline std::vector<std::string> likelihood_models() {
  std::vector<std::string> names = all_models();
  std::erase(names, "svd");
  std::erase(names, "adaptive");
  std::erase(names, "adaptive-linear");
  return names;
}

inline durcast::ModelSpec model_with(const std::string& name,
                                     const std::vector<durcast::Parameter>& parameters) {
  durcast::ModelSpec spec = durcast::example_model(name);
  for (const auto& [parameter, value] : parameters) spec[parameter] = value;
  return spec;
}

inline durcast::Sample simulate(const durcast::ModelSpec& spec, std::size_t count,
                                std::uint64_t seed, double resolution = 0) {
  durcast::Simulator simulator(spec, seed, resolution);
  durcast::Sample sample{.resolution = resolution};
  while (sample.seconds.size() < count) sample.seconds.push_back(simulator.next());
  return sample;
}

inline durcast::DiagnosticsReport score(const durcast::ModelSpec& spec,
                                        const durcast::Sample& sample) {
  durcast::Forecaster forecaster{durcast::Model(spec)};
  durcast::Diagnostics diagnostics(100);
  std::uint64_t count = 0;
  for (const double seconds : sample.seconds) {
    const auto mean = forecaster.forecast().mean();
    const double draw = durcast::detail::uniform_draw(99, count++);
    diagnostics.add(forecaster.observe({seconds, sample.resolution}, {}, draw), seconds, mean);
  }
  return diagnostics.snapshot().cumulative();
}

/// ∫ f(x) dx, by Boost's Gauss rule over short panels in ln x.
template <class Function>
double integrate(const Function& f, double from, double to, double panel = 0.1) {
  const double length = std::log(to) - std::log(from);
  const int panels = static_cast<int>(std::ceil(length / panel));
  double total = 0;
  for (int i = 0; i < panels; ++i) {
    total += boost::math::quadrature::gauss<double, 10>::integrate(
        [&](double u) { return f(std::exp(u)) * std::exp(u); },
        std::log(from) + length * i / panels, std::log(from) + length * (i + 1) / panels);
  }
  return total;
}

}  // namespace test
