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
  /// One for each duration, or empty.
  std::vector<Context> contexts;
  /// The ascending indices of the spells before which the model's state is reset.
  std::vector<std::size_t> restarts;
  /// The clock's tick in seconds; 0 is continuous time.
  double resolution = 0;
  /// The names of the contexts' covariates, if they are the user's own.
  std::vector<std::string> covariates;
};

/// How the SCD models are estimated.
enum class Estimator : std::uint8_t {
  /// Maximises the log scores of the filter that is used for streaming.
  filter,
  /// By Monte Carlo maximum likelihood (Durbin and Koopman 1997), starting from the filter's fit.
  mcml
};

struct FitOptions {
  /// The first conditional mean of x. The default is the sample's mean.
  std::optional<double> initial;
  /// The most iterations that one search may take.
  int max_iterations = 400;
  /// The number of threads; 0 uses every core. The results do not depend on it.
  unsigned threads = 0;
  /// Called with the share of the work done, on one thread at a time.
  std::function<void(double)> progress;
  Estimator estimator = Estimator::filter;
  /// Once a stop is requested, the unfinished fits fail.
  std::stop_token stop;
  /// Parameters to hold at the given values, in each requested model that has them.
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
  /// The sum of the forecast means over the sum of the durations; empty if a mean does not exist.
  std::optional<double> mean_ratio;
  Estimator estimator = Estimator::filter;
  /// The parameters that were held fixed. They have no standard errors, and AIC and BIC do not
  /// count them.
  std::vector<std::string> fixed;

  /// The t statistic of the parameter at this index, and its two-sided normal p-value.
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

/// Maximum likelihood, in parallel, with one outcome for each request. Each search starts from the
/// optima of the model's nested models, which are fitted once per sample. Throws
/// std::invalid_argument for an unknown model.
std::vector<FitOutcome> fit_all(std::span<const FitRequest> requests,
                                const FitOptions& options = {});

/// The model's name with each lag order from (1, 1) to (highest, highest), to choose among by BIC
/// (Hautsch 2002, §5). Empty if the model takes no orders, or if its name already gives orders
/// other than (1, 1). Throws std::invalid_argument.
std::vector<std::string> order_candidates(std::string_view model, std::size_t highest);

/// Fits one model. Throws std::runtime_error with the reason if the fit fails.
Fit fit(const Sample& sample, std::string_view model, const FitOptions& options = {});

}  // namespace durcast
