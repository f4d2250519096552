#include "training_arguments.hpp"

#include <fmt/format.h>

#include "console.hpp"
#include "host.hpp"

namespace durcast::cli {

std::vector<Option> TrainingArguments::options(const std::string& default_models) {
  return {{"--model", &given.models, "MODEL",
           "DYNAMICS/DISTRIBUTION (repeats; default: " + default_models + ")"},
          {"--resolution", &given.resolution, "TIME",
           "The clock's tick, such as 1s or 1ms; 0 is continuous time\n(default: detected)"},
          {"--seasonal", &seasonal, "KIND",
           "none, spline, regression or linear (default: spline given\nthree sessions)"},
          {"--by-weekday", &given.by_weekday, "", "Give each weekday its own seasonal curve"},
          {"--weekday-factor", &given.weekday_factor, "", "Give each weekday its own level"},
          {"--daily-restart", &given.daily_restart, "", "Reset the models' state each trading day"},
          {"--opening-window", &given.market.opening_window, "HOURS",
           "Restart each day from the mean duration in these hours before\nthe session, such as "
           "09:50-10:00"},
          {"--initial", &given.fit.initial, "X",
           "The first conditional mean (default: the sample's mean)"},
          {"--estimator", &estimator, "NAME",
           "For SCD: filter (default), or mcml for Monte Carlo maximum likelihood"},
          {"--max-iterations", &max_iterations, "N", "The most steps in one search (default 400)"},
          {"--threads", &threads, "N", "Fits to run at once (default: one for each core)"}};
}

detail::TrainingOptions TrainingArguments::checked(
    const std::vector<std::string>& default_models) const {
  detail::TrainingOptions options = given;
  options.daily_restart |= !options.market.opening_window.empty();
  options.default_models = given.models.empty();
  options.models.clear();
  for (const std::string& text : given.models.empty() ? default_models : given.models) {
    std::string name = canonical_model_name(text);
    if (std::ranges::count(options.models, name) == 0) options.models.push_back(std::move(name));
  }
  if (estimator != "filter" && estimator != "mcml") {
    throw std::invalid_argument("unknown estimator '" + estimator +
                                "'; the choices are filter, mcml");
  }
  options.fit.estimator = estimator == "mcml" ? Estimator::mcml : Estimator::filter;
  if (!seasonal.empty()) options.seasonal = parse_seasonal_kind(seasonal);
  if (options.by_weekday && (options.weekday_factor || options.seasonal == SeasonalKind::none)) {
    throw std::invalid_argument(
        "--by-weekday goes with neither --weekday-factor nor --seasonal none");
  }
  if (options.fit.initial && *options.fit.initial <= 0) {
    throw std::invalid_argument("--initial must be positive");
  }
  options.fit.max_iterations = static_cast<int>(std::min<std::uint64_t>(max_iterations, 1'000'000));
  options.fit.threads = static_cast<unsigned>(std::min<std::uint64_t>(threads, 1024));
  options.fit.stop = stop_token();
  return options;
}

bool uses_covariates(const detail::TrainingOptions& options) {
  return std::ranges::any_of(
      options.models, [](const std::string& name) { return durcast::uses_covariates(name); });
}

std::string model_help() {
  return fmt::format(
      "Dynamics: {}\n  (acd to bc2 take orders and covariates: acd:2,1/weibull, bc+static/genf, "
      "bc+dynamic/genf;\n  acd and log1 take bursts: acd+bursts/burr;\n  svd, adaptive and "
      "adaptive-linear take no distribution)\nDistributions: "
      "{}\n",
      fmt::join(dynamics_names(), " "), fmt::join(distribution_names(), " "));
}

void check_clock(std::span<const detail::SpellSeries> series,
                 const detail::TrainingOptions& options) {
  const auto starts_from_window = [](const detail::SpellSeries& one) {
    return std::ranges::any_of(one.spells,
                               [](const Spell& spell) { return spell.start.opening_mean > 0; });
  };
  if (!options.market.opening_window.empty() && std::ranges::none_of(series, starts_from_window))
    warn("no day has a spell in the opening window, so each starts from the usual first mean");
  if (series.front().stamped) return;
  if (options.seasonal.value_or(SeasonalKind::none) != SeasonalKind::none || options.by_weekday ||
      options.weekday_factor || options.daily_restart || uses_covariates(options)) {
    throw std::invalid_argument(
        "a ready series of durations has no times of day, so it takes no "
        "seasonal or daily options and no covariates");
  }
}

}  // namespace durcast::cli
