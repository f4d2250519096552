// The generalized gamma (Lunde 1999), and the three distributions that fix one or both shapes.

#include "laws/law_entry.hpp"
#include "laws/log_gamma_density.hpp"
#include "registry.hpp"

namespace durcast::detail {
namespace {

template <class T>
struct Exponential : LogGammaDensity<T> {
  explicit Exponential(std::span<const T> /*none*/) : LogGammaDensity<T>(1, 1) {}
};

template <class T>
struct Weibull : LogGammaDensity<T> {
  explicit Weibull(std::span<const T> p) : LogGammaDensity<T>(1, p[0]) {}
};

template <class T>
struct Gamma : LogGammaDensity<T> {
  explicit Gamma(std::span<const T> p) : LogGammaDensity<T>(p[0], 1) {}
};

template <class T>
struct GeneralizedGamma : LogGammaDensity<T> {
  explicit GeneralizedGamma(std::span<const T> p) : LogGammaDensity<T>(p[0], p[1]) {}
};

Values unit_shape(std::span<const double> /*none*/) { return {1}; }

}  // namespace

LawEntry exponential_law() {
  return {.name = "exponential", .build = LawFactory::of<Exponential>(), .starts = {{}}};
}

LawEntry weibull_law() {
  return {.name = "weibull",
          .build = LawFactory::of<Weibull>(),
          .axes = {log_axis("gamma", 0.05, 100)},
          .starts = {{0.9}},
          .nests = {{"exponential", unit_shape}}};
}

LawEntry gamma_law() {
  return {.name = "gamma",
          .build = LawFactory::of<Gamma>(),
          .axes = {log_axis("kappa", 0.01, 1e4)},
          .starts = {{0.85}},
          .nests = {{"exponential", unit_shape}}};
}

// Searched in q = 1/√κ and ln(q/γ), the skew and the spread of ln ε. The likelihood is smooth at
// q = 0, so a fit that wants the log-normal walks to that boundary and stops.
LawEntry gengamma_law() {
  return {.name = "gengamma",
          .build = LawFactory::of<GeneralizedGamma>(),
          .axes = {{"kappa", 1e-4, 10}, log_axis("gamma", 0.01, 20)},
          .starts = {{3, 0.5}},
          .nests = {{"weibull", [](auto p) { return Values{1, p[0]}; }},
                    {"gamma", [](auto p) { return Values{p[0], 1}; }}},
          .to_parameters =
              [](std::span<Dual> p) {
                p[1] = p[0] * exp(-p[1]);
                p[0] = 1 / square(p[0]);
              },
          .to_point =
              [](std::span<double> p) {
                p[0] = 1 / sqrt(p[0]);
                p[1] = log(p[0] / p[1]);
              }};
}

}  // namespace durcast::detail
