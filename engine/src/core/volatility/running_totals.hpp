#pragma once

#include <cmath>

#include <durcast/feeds/event.hpp>
#include <models/horizon_model.hpp>

namespace durcast::detail {

/// The level of one symbol's PriceIndex, and counts of its events so far.
struct RunningTotals {
  double price = 0;
  std::uint64_t events = 0;
  std::uint64_t price_changes = 0;
  std::uint64_t trades = 0;
  /// In billionths. An integer, so that small trades still count after large ones.
  Int128 volume = 0;
  /// The market price and the spread, in billionths. `since` does not read them from earlier
  /// totals, so `transfer` leaves them out, and the owners that need them store them.
  double market_price = 0;
  std::int64_t spread = 0;

  /// What has happened since `before`. The caller fills in the mean squared and absolute returns.
  [[nodiscard]] MarketInterval since(const RunningTotals& before) const {
    MarketInterval interval{.price = market_price,
                            .spread = static_cast<double>(spread),
                            .active = events != before.events};
    if (!interval.active) return interval;
    if (price != before.price) interval.log_return = std::log(price / before.price);
    interval.price_changes = static_cast<double>(price_changes - before.price_changes);
    interval.trades = static_cast<double>(trades - before.trades);
    const Int128 traded = volume - before.volume;
    // Converting a 128-bit integer to double is a slow library call, so 64 bits are used if they
    // suffice.
    interval.volume =
        1e-9 * (traded <= INT64_MAX ? static_cast<double>(static_cast<std::int64_t>(traded))
                                    : static_cast<double>(traded));
    return interval;
  }

  void transfer(StateArchive& archive) { archive(price, events, price_changes, trades, volume); }
};

/// The seconds from the latest midnight to `time`, given any midnight with the same UTC offset.
inline double second_of_day(Time time, Time midnight) {
  constexpr std::chrono::hours day{24};
  return to_seconds(((time - midnight) % day + day) % day);
}

}  // namespace durcast::detail
