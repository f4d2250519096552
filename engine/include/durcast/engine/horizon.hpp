#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <durcast/feeds/event.hpp>
#include <durcast/models/diagnostics.hpp>
#include <durcast/models/horizon_distribution.hpp>

// Forecasts for a fixed length of time, and the check of forecast against realised volatility.

namespace durcast {

/// A horizon, and the interval between its forecasts, are whole milliseconds within these limits.
inline constexpr Duration min_horizon = std::chrono::seconds{1};
inline constexpr Duration min_horizon_step = std::chrono::milliseconds{100};
inline constexpr Duration max_horizon = std::chrono::hours{24};
inline constexpr std::size_t max_horizons = 16;
/// The horizon that is the rest of the trading day.
inline constexpr Duration until_close = Duration::max();

/// As the option is written: "close", "5m" or "90s".
std::string horizon_name(Duration horizon);

/// What has happened to a symbol so far, over the time in which it had a price.
struct ClockTotals {
  double seconds = 0;
  /// The squared log returns over a tenth of the horizon, per second, times the seconds.
  double variance = 0;
  double trades = 0;
  double volume = 0;
  double log_return = 0;
};

/// Made at each open, and at each whole multiple of `horizon_every` while the market is open, from
/// the events up to that time. Only the open time within the horizon counts.
struct HorizonForecast {
  Symbol symbol;
  Time time;
  Duration horizon{};
  /// `volatility` is per √second: its square times the horizon is the expected squared log return.
  /// Each of these three is empty while there is too little data.
  std::optional<double> volatility;
  std::optional<double> trades;
  std::optional<double> volume;
  /// Fewer than ten horizons have been seen or, for the close, no whole day.
  bool warmup = false;
  /// The end of the horizon's open time: `time + horizon`, or an earlier close. It is Time::min()
  /// for a close that is not known yet.
  Time until;
  /// The last price, which is the mid where there are quotes. The return is measured from this
  /// price.
  double price = 0;
  HorizonDistributions distributions;

  /// The difference between two forecasts' totals is what was realised between them.
  ClockTotals realised;
  /// The price has been followed since this time, with no gap, close or long silence.
  Time unbroken_since;
  Time latest_event;
};

/// How one horizon's distributions of one target have done, on rows that do not overlap.
struct HorizonDiagnostics {
  Symbol symbol;
  Duration horizon{};
  /// "return", "trades" or "volume".
  std::string_view target;
  /// The end of the latest row that was scored.
  Time time;
  /// This is the closing record, which `finish` made.
  bool final = false;
  DiagnosticsSnapshot snapshot;

  /// One or two plain sentences on one of the snapshot's reports.
  [[nodiscard]] std::string verdict(const DiagnosticsReport& report) const;
};

/// Forecast variance against the squared returns that followed, over the same seconds. The returns
/// are over the whole horizon or, for a price stream, over three minutes.
struct ClockCheck {
  double seconds = 0;
  double forecast_variance = 0;
  double realised_variance = 0;

  /// Forecast over realised; empty if nothing was realised.
  [[nodiscard]] std::optional<double> level() const {
    return realised_variance > 0 ? std::optional(forecast_variance / realised_variance)
                                 : std::nullopt;
  }
  /// Whether there is a level, and there are 30 minutes to judge it by.
  [[nodiscard]] bool can_be_judged() const;
  /// Whether the level can be judged, and lies outside 0.6 to 1.6.
  [[nodiscard]] bool is_off() const;
  /// One plain sentence on whether forecast volatility is at the right level.
  [[nodiscard]] std::string verdict() const;
};

}  // namespace durcast
