#include <cmath>
#include <functional>

#include <durcast/models/model.hpp>
#include <models/blocks.hpp>

#include "numeric/in_lanes.hpp"
#include "numeric/special.hpp"

namespace durcast {
namespace {

/// From this many ticks on, a cell is narrow enough (under 1e-5 of the wait) to treat time as
/// continuous.
constexpr double narrow_ticks = 1e5;
constexpr std::size_t tabulated_ticks = 512;

/// ln(i/2): the middles and the edges of the commonest cells.
const auto log_halves = []() noexcept {
  std::array<double, 2 * tabulated_ticks + 1> logs{};
  for (std::size_t i = 1; i < logs.size(); ++i) logs[i] = std::log(static_cast<double>(i) / 2);
  logs[1] = -detail::infinity;  // The first cell starts at 0.
  return logs;
}();

/// Rounds a duration to its cell, and sets `seconds`. Returns true if the table gave the logs too;
/// otherwise call `set_logs`. `ticks` is 0 in continuous time.
[[gnu::always_inline]] inline bool place_in_cell(Wait& wait, double duration, double resolution,
                                                 double log_resolution, int& ticks) {
  const bool narrow = !(duration < narrow_ticks * resolution);
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): the ratio is positive, and lround is a call.
  ticks = narrow ? 0 : std::max(1, static_cast<int>(duration / resolution + 0.5));
  wait.seconds = narrow ? duration : ticks * resolution;
  wait.log_unit = log_resolution;
  const auto index = 2 * static_cast<std::size_t>(ticks);
  if (index - 1 >= 2 * tabulated_ticks - 1) return false;
  wait.log_seconds = log_resolution + log_halves[index];
  wait.log_low = log_resolution + log_halves[index - 1];
  wait.log_high = log_resolution + log_halves[index + 1];
  wait.log_span = log_halves[index + 1] - log_halves[index - 1];
  return true;
}

/// Completes a wait that the table does not reach.
void set_logs(Wait& wait, int ticks, double log_seconds) {
  wait.log_seconds = log_seconds;
  if (ticks == 0) {
    wait.log_low = wait.log_high = wait.log_unit = log_seconds;
    wait.log_span = 0;
    return;
  }
  // The odd and even terms of ln(1 ± h), exact to a double for h < 0.001.
  const double h = 0.5 / ticks;
  const double odd = h * (1 + h * h * (1. / 3 + h * h * 0.2));
  const double even = h * h * (0.5 + h * h / 4);
  wait.log_low = log_seconds - even - odd;
  wait.log_high = log_seconds - even + odd;
  wait.log_span = 2 * odd;
}

double log_of_resolution(double resolution) {
  thread_local double last = 0;
  thread_local double last_log = 0;
  if (resolution > 0 && resolution != last) last_log = std::log(last = resolution);
  return last_log;
}

}  // namespace

Wait::Wait(double duration, double resolution) noexcept {
  int ticks = 0;
  if (!place_in_cell(*this, duration, resolution, log_of_resolution(resolution), ticks))
    set_logs(*this, ticks, std::log(seconds));
}

void detail::SpellBlock::prepare_waits() {
  Column<double> logs;
  if (std::all_of(resolutions.begin(), resolutions.begin() + count, std::logical_not{})) {
    logs = seconds;
    take_logs(logs.data(), count);
    for (std::size_t i = 0; i < count; ++i) {
      waits[i].seconds = seconds[i];
      set_logs(waits[i], 0, logs[i]);
    }
    return;
  }
  Column<std::array<int, 2>> untabulated;
  std::size_t logged = 0;
  double log_resolution = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (i == 0 || resolutions[i] != resolutions[i - 1])
      log_resolution = log_of_resolution(resolutions[i]);
    int ticks = 0;
    if (place_in_cell(waits[i], seconds[i], resolutions[i], log_resolution, ticks)) continue;
    logs[logged] = waits[i].seconds;
    untabulated[logged++] = {static_cast<int>(i), ticks};
  }
  if (logged > 0) take_logs(logs.data(), logged);
  for (std::size_t i = 0; i < logged; ++i)
    set_logs(waits[untabulated[i][0]], untabulated[i][1], logs[i]);
}

}  // namespace durcast
