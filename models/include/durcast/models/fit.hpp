#pragma once

#include <functional>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/models/model.hpp>

namespace durcast {

/// Training durations.
struct Sample {
  std::vector<double> seconds;
  /// One for each duration, or none.
  std::vector<Context> contexts;
  /// The indices, in order, of the spells before which the state goes back to its first value.
  std::vector<std::size_t> restarts;
  /// The clock's tick in seconds; 0 is continuous time.
  double resolution = 0;
  /// The names of the contexts' covariates, if they are the user's own.
  std::vector<std::string> covariates;
};

/// How the SCD models are estimated.
enum class Estimator : std::uint8_t {
  /// By the scores of the filter that streams.
  filter,
  /// By Monte Carlo maximum likelihood (Durbin and Koopman 1997), starting from the filter's fit.
  mcml
};

struct FitOptions {
  /// The first conditional mean of x. The default is the sample's mean.
  std::optional<double> initial;
  /// The most iterations that one search may take.
  int max_iterations = 400;
  /// 0 uses every core. The results do not depend on it.
  unsigned threads = 0;
  /// Called with the share of the work done, on one thread at a time.
  std::function<void(double)> progress;
  Estimator estimator = Estimator::filter;
  /// Once it is triggered, the fits that are not finished fail.
  std::stop_token stop;
  /// Each is held at its value, in the requested models that have it.
  std::vector<Parameter> fixed;
};

struct Fit {
  ModelSpec spec;
  std::size_t n = 0;
  /// The sum of the log scores that a Forecaster gives on the sample. For `mcml` it is the Monte
  /// Carlo estimate, and for `adaptive` the sum over its first pass.
  double loglik = 0;
  bool converged = false;
  bool stationary = false;
  std::vector<std::string> at_boundary;
  /// Robust (sandwich) errors, in the parameters' order. Empty for a parameter that is at a
  /// boundary or that the data do not identify.
  std::vector<std::optional<double>> std_errors;
  /// The robust covariance, row by row; empty if there is none.
  std::vector<double> covariance;
  /// The sum of the forecast means over that of the durations; empty if a mean does not exist.
  std::optional<double> mean_ratio;
  Estimator estimator = Estimator::filter;
  /// The parameters that were held. They have no errors, and AIC and BIC do not count them.
  std::vector<std::string> fixed;

  /// Of the parameter in this place: its estimate over its error, and the two-sided normal p-value.
  [[nodiscard]] std::optional<double> t_value(std::size_t parameter) const;
  [[nodiscard]] std::optional<double> p_value(std::size_t parameter) const;
  [[nodiscard]] double aic() const;
  [[nodiscard]] double bic() const;
};

struct FitRequest {
  const Sample* sample;
  std::string model;
};

/// A fit, or the reason why there is none.
struct FitOutcome {
  std::optional<Fit> fit;
  std::string failure;
};

/// Maximum likelihood, in parallel, with one outcome for each request. Every model starts from the
/// optima of those that it nests, which requests on one sample share.
/// Throws std::invalid_argument for an unknown model.
std::vector<FitOutcome> fit_all(std::span<const FitRequest> requests,
                                const FitOptions& options = {});

/// The model with each order from (1, 1) to (highest, highest), to choose among by BIC (Hautsch
/// 2002, §5). It is empty for a model that takes no orders, or whose name has them. Throws
/// std::invalid_argument.
std::vector<std::string> order_candidates(std::string_view model, std::size_t highest);

/// One fit. Throws std::runtime_error with the reason if there is none.
Fit fit(const Sample& sample, std::string_view model, const FitOptions& options = {});

}  // namespace durcast
