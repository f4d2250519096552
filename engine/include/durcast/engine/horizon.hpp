#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <durcast/feeds/event.hpp>

// Forecasts for a fixed stretch of the clock, and the check of volatility against the clock.

namespace durcast {

/// A horizon is a whole number of milliseconds within these limits, and so is the step of its rows.
inline constexpr Duration min_horizon = std::chrono::seconds{1};
inline constexpr Duration min_horizon_step = std::chrono::milliseconds{100};
inline constexpr Duration max_horizon = std::chrono::hours{24};
inline constexpr std::size_t max_horizons = 16;

/// What has happened to a symbol so far, over the time in which it had a price.
struct ClockTotals {
  double seconds = 0;
  /// The squared log returns over a tenth of the horizon, per second, times the seconds.
  double variance = 0;
  double trades = 0;
  double volume = 0;
};

/// Made at each whole multiple of `horizon_every`, from the events up to that time.
struct HorizonForecast {
  Symbol symbol;
  Time time;
  Duration horizon{};
  /// Per √second: the root of the expected realised variance of the next horizon.
  double volatility = 0;
  /// Expected in the next horizon; empty if the symbol has had none.
  std::optional<double> trades;
  std::optional<double> volume;
  /// Fewer than ten horizons have been seen.
  bool warmup = false;

  /// The difference between two forecasts' totals is what was realised between them.
  ClockTotals realised;
  /// The price has been followed since this time, with no gap, close or long silence.
  Time unbroken_since;
  Time latest_event;
};

/// Forecast variance against the variance realised on the clock, over the same seconds.
struct ClockCheck {
  double seconds = 0;
  double forecast_variance = 0;
  double realised_variance = 0;

  /// Forecast over realised; empty if nothing was realised.
  [[nodiscard]] std::optional<double> level() const {
    return realised_variance > 0 ? std::optional(forecast_variance / realised_variance)
                                 : std::nullopt;
  }
  /// Whether there are 30 minutes to judge by, and the level lies outside 0.6 to 1.6.
  [[nodiscard]] bool is_off() const;
  /// The same in one plain sentence.
  [[nodiscard]] std::string verdict() const;
};

}  // namespace durcast
