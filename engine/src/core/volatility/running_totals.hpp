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
  /// The price as the market has it, and the spread, in billionths. Earlier totals have no use for
  /// these two, so only the clock stores them.
  double market_price = 0;
  std::int64_t spread = 0;

  /// What has happened since those totals, but for the mean returns.
  [[nodiscard]] MarketInterval since(const RunningTotals& before) const {
    MarketInterval interval{.price = market_price,
                            .spread = static_cast<double>(spread),
                            .active = events != before.events};
    if (!interval.active) return interval;
    if (price != before.price) interval.log_return = std::log(price / before.price);
    interval.price_changes = static_cast<double>(price_changes - before.price_changes);
    interval.trades = static_cast<double>(trades - before.trades);
    const Int128 traded = volume - before.volume;
    // The conversion of 128 bits is a slow call.
    interval.volume =
        1e-9 * (traded <= INT64_MAX ? static_cast<double>(static_cast<std::int64_t>(traded))
                                    : static_cast<double>(traded));
    return interval;
  }

  void transfer(StateArchive& archive) { archive(price, events, price_changes, trades, volume); }
};

/// The seconds from the latest midnight to a time, given any midnight of the same clock.
inline double second_of_day(Time time, Time midnight) {
  constexpr std::chrono::hours day{24};
  return to_seconds(((time - midnight) % day + day) % day);
}

}  // namespace durcast::detail
