#include "core/volatility/horizon_queue.hpp"

#include <stdexcept>

#include <fmt/format.h>

namespace durcast::detail {

Duration checked_horizon_step(const EngineOptions& options) {
  const auto check = [](std::string_view option, Duration length, Duration least) {
    if (length >= least && length <= max_horizon &&
        length % std::chrono::milliseconds{1} == Duration{})
      return;
    throw std::invalid_argument(
        fmt::format("{} must be from {:g} s to {:g} h, in whole milliseconds", option,
                    to_seconds(least), to_seconds(max_horizon) / 3600));
  };
  const std::vector<Duration>& horizons = options.horizons;
  for (const Duration horizon : horizons) {
    check("--horizon", horizon, min_horizon);
    if (std::ranges::count(horizons, horizon) > 1) {
      throw std::invalid_argument(
          fmt::format("--horizon {:g} s is given twice", to_seconds(horizon)));
    }
  }
  if (horizons.size() > max_horizons) {
    throw std::invalid_argument(fmt::format("there may be up to {} of --horizon", max_horizons));
  }
  if (options.horizon_every == Duration{})
    return horizons.empty() ? Duration{} : std::ranges::min(horizons);
  if (horizons.empty()) throw std::invalid_argument("--horizon-every needs --horizon");
  check("--horizon-every", options.horizon_every, min_horizon_step);
  return options.horizon_every;
}

}  // namespace durcast::detail
