#include <fmt/format.h>

#include <durcast/engine/horizon.hpp>

namespace durcast {
namespace {

constexpr double fewest_seconds = 1800;

}  // namespace

std::string horizon_name(Duration horizon) {
  using namespace std::chrono_literals;
  if (horizon == until_close) return "close";
  if (horizon <= 0s || horizon % 1min != 0s) return fmt::format("{}s", to_seconds(horizon));
  return horizon % 1h == 0s ? fmt::format("{}h", horizon / 1h) : fmt::format("{}m", horizon / 1min);
}

std::string HorizonDiagnostics::verdict(const DiagnosticsReport& report) const {
  return durcast::verdict(report, target == "trades" ? "counts" : std::string(target) + 's');
}

bool ClockCheck::can_be_judged() const { return seconds >= fewest_seconds && level(); }

bool ClockCheck::is_off() const {
  // Forecast over realised variance counts as right within these bounds.
  constexpr double lowest_level = 0.6;
  constexpr double highest_level = 1.6;
  const double ratio = level().value_or(1);
  return seconds >= fewest_seconds && !(ratio >= lowest_level && ratio <= highest_level);
}

std::string ClockCheck::verdict() const {
  if (seconds < fewest_seconds) return "Too little time to judge the level of volatility.";
  const auto ratio = level();
  if (!ratio) return "The price has not moved, so the level of volatility cannot be judged.";
  return fmt::format(
      "Volatility is {}: forecast variance is {:.{}f} times the squared returns that followed.",
      !is_off()    ? "at the right level"
      : *ratio > 1 ? "too high"
                   : "too low",
      *ratio,
      *ratio < 0.1  ? 4
      : *ratio < 10 ? 2
                    : 0);
}

}  // namespace durcast
