#include "training_arguments.hpp"

#include <fmt/format.h>

#include "input.hpp"
#include "values.hpp"

namespace durcast::cli {

std::vector<Option> TrainingArguments::options(TrainingOptions& given, InputOptions& input) {
  return {
      {"--model", &given.models, "MODEL", "DYNAMICS/DISTRIBUTION (repeats; default: see below)"},
      covariate_option(input),
      {"--fix", &given.fit.fixed, "NAME=VALUE", "Hold this parameter at this value (repeats)"},
      {"--resolution", &given.resolution, "TIME",
       "The clock's tick, such as 1s or 1ms; 0 is continuous time\n(default: detected)"},
      {"--seasonal", &seasonal, "KIND",
       "none, spline, regression or linear (default: spline given\nthree sessions)"},
      {"--by-weekday", &given.by_weekday, "", "Give each weekday its own seasonal curve"},
      {"--weekday-factor", &given.weekday_factor, "", "Give each weekday its own level"},
      {"--daily-restart", &given.daily_restart, "", "Reset the models' state each trading day"},
      {"--opening-window", &input.market.opening_window, "HOURS",
       "Restart each day from the mean duration in these hours before\nthe session, such as "
       "09:50-10:00"},
      {"--initial", &given.fit.initial, "X",
       "The first conditional mean (default: the sample's mean)"},
      {"--estimator", &estimator, "NAME",
       "For SCD: filter (default), or mcml for Monte Carlo maximum likelihood"},
      {"--max-iterations", &max_iterations, "N", "The most steps in one search (default 400)"},
      {"--threads", &threads, "N", "Fits to run at once (default: one for each core)"}};
}

void TrainingArguments::apply(TrainingOptions& options) const {
  if (estimator != "filter" && estimator != "mcml") {
    throw std::invalid_argument("unknown estimator '" + estimator +
                                "'; the choices are filter, mcml");
  }
  options.fit.estimator = estimator == "mcml" ? Estimator::mcml : Estimator::filter;
  if (!seasonal.empty()) options.seasonal = parse_seasonal_kind(seasonal);
  options.fit.max_iterations = static_cast<int>(std::min<std::uint64_t>(max_iterations, 1'000'000));
  options.fit.threads = static_cast<unsigned>(std::min<std::uint64_t>(threads, 1024));
}

std::string model_help() {
  return fmt::format(
      "Dynamics: {}\n  (acd to bc2 take orders and covariates: acd:2,1/weibull, bc+static/genf, "
      "bc+dynamic/genf;\n  acd and log1 take bursts: acd+bursts/burr;\n  svd, adaptive and "
      "adaptive-linear take no distribution)\nDistributions: "
      "{}\n",
      wrapped(fmt::to_string(fmt::join(dynamics_names(), " ")), "  ").substr(2),
      fmt::join(distribution_names(), " "));
}

}  // namespace durcast::cli
