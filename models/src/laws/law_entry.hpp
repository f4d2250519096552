#pragma once

#include <concepts>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include <models/instruction_set.hpp>

#include "laws/error_law.hpp"

namespace durcast::detail {

using Values = std::vector<double>;

/// One coordinate of the box in which the estimator searches, named for the parameter that is
/// "at a boundary" when the coordinate is at an end.
struct Axis {
  std::string name;
  double lower;
  double upper;
};

inline Axis log_axis(std::string name, double lower, double upper) {
  return {std::move(name), log(lower), log(upper)};
}

inline constexpr double lightest_tail = 1e-12;

/// For a tail that falls as ε^(−k), the coordinate −ln(1 − 1/k): 0 where the tail is no longer a
/// power, and ∞ where the mean is lost.
inline Axis tail_axis(std::string name) { return {std::move(name), lightest_tail, log(1e3)}; }

/// A nested model, and the function that maps its parameters to those of the larger model.
struct Nest {
  std::string name;
  std::function<Values(std::span<const double>)> lift;
};

/// A distribution is a template on the number type, built from its parameters.
template <template <class> class Law>
concept LawTemplate = requires(const Law<Dual> law, std::span<const Dual> parameters, Dual u) {
  Law<Dual>(parameters);
  { law.log_density(u) } -> std::same_as<Dual>;
  { law.bulk() } -> std::same_as<Bulk>;
};

/// Builds one distribution in either number type.
class LawFactory {
 public:
  template <template <class> class Law>
    requires LawTemplate<Law>
  static LawFactory of() {
    return {&build<Law, double>, &build<Law, Dual>};
  }

  ErrorLaw<double> operator()(std::span<const double> parameters) const {
    return plain_(parameters);
  }
  ErrorLaw<Dual> operator()(std::span<const Dual> parameters) const { return dual_(parameters); }

 private:
  template <class T>
  using Builder = ErrorLaw<T> (*)(std::span<const T>);

  LawFactory(Builder<double> plain, Builder<Dual> dual) : plain_(plain), dual_(dual) {}

  template <template <class> class Law, class T>
  static ErrorLaw<T> build(std::span<const T> parameters) {
    struct Erased final : LogDensity<T> {
      explicit Erased(std::span<const T> values) : law(values) {}
      [[nodiscard]] T operator()(const T& u) const override {
        if constexpr (std::is_same_v<T, double>) {
          return law.log_density(u);
        } else {
          return in_widest_vectors([&] { return law.log_density(u); }, instructions);
        }
      }
      [[nodiscard]] Bulk bulk() const override { return law.bulk(); }
      Law<T> law;
      InstructionSet instructions = chosen_instructions();
    };
    return ErrorLaw<T>(std::make_unique<Erased>(parameters));
  }

  Builder<double> plain_;
  Builder<Dual> dual_;
};

/// The default coordinates are the parameters' logs.
void exponentiate(std::span<Dual> point);
void take_logs(std::span<double> parameters);

/// All that the commands need to know of an error distribution with mean 1.
struct LawEntry {
  std::string name;
  LawFactory build;
  /// One for each parameter, in order.
  std::vector<Axis> axes;
  /// Typical parameters. If there are several, a search starts from each.
  std::vector<Values> starts;
  std::vector<Nest> nests;
  /// These two convert in place between search coordinates and parameters.
  void (*to_parameters)(std::span<Dual>) = exponentiate;
  void (*to_point)(std::span<double>) = take_logs;
};

}  // namespace durcast::detail
