#include <fmt/format.h>

#include <models/evaluation.hpp>

#include "diagnostics/statistics.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

/// parameter = value, or parameter = other.
struct Equation {
  std::string parameter;
  double value = 0;
  std::string other;

  [[nodiscard]] std::string text() const {
    return parameter + " = " + (other.empty() ? fmt::format("{}", value) : other);
  }
};

struct Restriction {
  /// The dynamics or the distribution that it restricts.
  std::string part;
  std::string leaves;
  std::vector<Equation> equations;
  /// The value is the end of the parameter's range, so only one side can reject.
  bool on_boundary = false;
};

std::vector<Restriction> restrictions_of(const Family& family) {
  const ModelName& name = family.name();
  std::vector<Restriction> all = {{"bc", "log1", {{"delta", 0}}},
                                  {"bc", "log2", {{"delta", 1}}},
                                  {"bc1", "log1", {{"delta", 0}}},
                                  {"bc2", "bc", {{"delta1", 0}}},
                                  {"bc2", "bc1", {{"delta1", 0, "delta2"}}},
                                  {"bc2", "log1", {{"delta1", 0}, {"delta2", 0}}},
                                  {"bc2", "log2", {{"delta1", 0}, {"delta2", 1}}},
                                  {"scd", "exponential", {{"nu", 1}}},
                                  {"scd-leverage", "exponential", {{"nu", 1}}},
                                  {"scd-leverage", "scd", {{"gamma", 0}}},
                                  {"weibull", "exponential", {{"gamma", 1}}},
                                  {"gamma", "exponential", {{"kappa", 1}}},
                                  {"gengamma", "weibull", {{"kappa", 1}}},
                                  {"gengamma", "gamma", {{"gamma", 1}}},
                                  {"gengamma", "exponential", {{"kappa", 1}, {"gamma", 1}}},
                                  {"burr", "weibull", {{"sigma2", 0}}, true},
                                  {"genf", "burr", {{"m", 1}}},
                                  {"genf", "gengamma", {{"eta", infinity}}, true},
                                  {"figm", "invgauss", {{"p", 0}}, true},
                                  {"lomax", "exponential", {{"theta", infinity}}, true}};
  const bool latent = name.dynamics.starts_with("scd");
  std::erase_if(all, [&](const Restriction& one) {
    return one.part != name.dynamics && (latent || one.part != name.law);
  });
  Restriction covariates{.leaves = "no covariates"};
  Restriction lags{.leaves = "first order"};
  const std::vector<Covariate> weighed = name.weighed_covariates();
  for (const Axis& axis : family.axes()) {
    if (std::ranges::count(weighed, axis.name, &Covariate::name) > 0) {
      covariates.equations.push_back({axis.name});
      continue;
    }
    const bool lag = axis.name.starts_with("alpha") || axis.name.starts_with("beta");
    if (lag && !name.is_first_order() && axis.name.back() != 'a')
      lags.equations.push_back({axis.name});
  }
  all.insert(all.end(), {covariates, lags});
  return all;
}

/// How far an equation is from holding, and that distance's gradient. Infinity is tested as 1/x =
/// 0.
std::optional<std::pair<double, Values>> miss_of(const Equation& equation, const Fit& fit) {
  const auto& parameters = fit.spec.parameters;
  const auto place = [&](const std::string& name) {
    return static_cast<std::size_t>(std::ranges::find(parameters, name, &Parameter::name) -
                                    parameters.begin());
  };
  const std::size_t own = place(equation.parameter);
  if (own == parameters.size() || !fit.std_errors[own]) return {};
  const double value = parameters[own].value;
  Values gradient(parameters.size());
  gradient[own] = equation.value == infinity ? -1 / square(value) : 1;
  if (equation.value == infinity) return std::pair(1 / value, gradient);
  if (equation.other.empty()) return std::pair(value - equation.value, gradient);
  gradient[place(equation.other)] = -1;
  return std::pair(value - fit.spec[equation.other], gradient);
}

// Takes the equations in turn, each made uncorrelated with those before it.
std::optional<double> wald_statistic(const std::vector<Equation>& equations, const Fit& fit) {
  const std::size_t size = fit.spec.parameters.size();
  const auto covariance = [&](const Values& x, const Values& y) {
    double sum = 0;
    for (std::size_t i = 0; i < size * size; ++i)
      sum += x[i / size] * fit.covariance[i] * y[i % size];
    return sum;
  };
  std::vector<std::pair<double, Values>> earlier;
  double statistic = 0;
  for (const Equation& equation : equations) {
    auto found = miss_of(equation, fit);
    if (!found) return {};
    auto& [miss, gradient] = *found;
    for (const auto& [other_miss, other] : earlier) {
      const double overlap = covariance(gradient, other) / covariance(other, other);
      miss -= overlap * other_miss;
      for (std::size_t i = 0; i < size; ++i) gradient[i] -= overlap * other[i];
    }
    const double variance = covariance(gradient, gradient);
    if (!(variance > 0)) return {};
    statistic += square(miss) / variance;
    earlier.push_back(std::move(*found));
  }
  return statistic;
}

}  // namespace

std::vector<WaldTest> wald_tests(const Fit& fit) {
  std::vector<WaldTest> tests;
  if (fit.covariance.empty()) return tests;
  const auto family = make_family(fit.spec.name, fit.spec.covariates);
  for (const Restriction& restriction : restrictions_of(*family)) {
    const auto statistic = wald_statistic(restriction.equations, fit);
    if (!statistic || restriction.equations.empty()) continue;
    std::vector<std::string> texts;
    texts.reserve(restriction.equations.size());
    for (const Equation& equation : restriction.equations) texts.push_back(equation.text());
    TestResult test = chi_squared_test(*statistic, static_cast<double>(texts.size()));
    if (restriction.on_boundary) test.p /= 2;
    tests.push_back({fmt::format("{} ({})", fmt::join(texts, ", "), restriction.leaves), test});
  }
  return tests;
}

}  // namespace durcast::detail
