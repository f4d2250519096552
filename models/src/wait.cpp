#include <cmath>

#include <durcast/models/model.hpp>

#include "numeric/special.hpp"

namespace durcast {
namespace {

/// From here on a cell is under 1e-5 of its own position, and its density is flat to 1e-10.
constexpr double narrow_ticks = 1e5;
constexpr std::size_t tabulated_ticks = 512;

/// ln(i/2): the middles and the edges of the commonest cells.
const auto log_halves = []() noexcept {
  std::array<double, 2 * tabulated_ticks + 1> logs{};
  for (std::size_t i = 1; i < logs.size(); ++i) logs[i] = std::log(static_cast<double>(i) / 2);
  logs[1] = -detail::infinity;  // The first cell starts at 0.
  return logs;
}();

double log_of_resolution(double resolution) {
  thread_local double last = 1;
  thread_local double last_log = 0;
  if (resolution != last) last_log = std::log(last = resolution);
  return last_log;
}

}  // namespace

Wait::Wait(double duration, double resolution) noexcept : seconds(duration) {
  if (!(duration < narrow_ticks * resolution)) {
    log_seconds = log_low = log_high = log_unit = std::log(duration);
    log_span = 0;
    return;
  }
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): the ratio is positive, and lround is a call.
  const auto ticks = std::max(1, static_cast<int>(duration / resolution + 0.5));
  seconds = ticks * resolution;
  log_unit = log_of_resolution(resolution);
  if (const auto index = 2 * static_cast<std::size_t>(ticks); index < 2 * tabulated_ticks) {
    log_seconds = log_unit + log_halves[index];
    log_low = log_unit + log_halves[index - 1];
    log_high = log_unit + log_halves[index + 1];
    log_span = log_halves[index + 1] - log_halves[index - 1];
    return;
  }
  // The odd and even terms of ln(1 ± h), exact to a double for h < 0.001.
  const double h = 0.5 / ticks;
  const double odd = h * (1 + h * h * (1. / 3 + h * h / 5));
  const double even = h * h * (0.5 + h * h / 4);
  log_seconds = std::log(seconds);
  log_low = log_seconds - even - odd;
  log_high = log_seconds - even + odd;
  log_span = 2 * odd;
}

}  // namespace durcast
