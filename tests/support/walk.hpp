#pragma once

#include <cmath>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <models/random.hpp>

namespace test {

/// Poisson trades of 100 shares on a Brownian log price, whose true variance is therefore known.
struct Walk {
  std::string symbol = "A";
  durcast::Time start = durcast::parse_time("2024-01-02T00:00:00Z");
  double seconds = 86'400;
  double rate = 2;
  double price = 100;
  /// Per √second.
  double volatility = 1e-4;
  /// Each trade is this share of the price above or below it.
  double bounce = 0;
  /// Every so many trades, one is printed 5% off, and the price jumps by `jump`.
  std::uint64_t bad_print_every = 0;
  std::uint64_t jump_every = 0;
  double jump = 0;
  std::uint64_t seed = 1;

  /// Of the returns over this lag, per second, with no bad prints.
  [[nodiscard]] double variance(double lag) const {
    const double of_jumps =
        jump_every == 0 ? 0 : jump * jump * rate / static_cast<double>(jump_every);
    return volatility * volatility + 2 * bounce * bounce / lag + of_jumps;
  }

  [[nodiscard]] std::vector<durcast::Event> trades() const {
    using namespace durcast;
    const Symbol name(symbol);
    std::vector<Event> events;
    double log_price = std::log(price);
    double elapsed = 0;
    for (std::uint64_t i = 1; elapsed < seconds; ++i) {
      const auto sign = [&](std::uint64_t use) {
        return detail::uniform_draw(10 * seed + use, i) < 0.5 ? -1 : 1;
      };
      const auto every = [i](std::uint64_t step) { return step > 0 && i % step == 0; };
      if (every(jump_every)) log_price += sign(0) * jump;
      const double printed =
          std::exp(log_price + sign(1) * bounce + (every(bad_print_every) ? sign(2) * 0.05 : 0));
      events.push_back(Event::trade(name, start + Duration{std::llround(elapsed * 1e9)},
                                    {std::llround(printed * 1e9)}, Size::units(100)));
      const double wait = -std::log(detail::uniform_draw(10 * seed + 3, i)) / rate;
      elapsed += wait;
      log_price += volatility * std::sqrt(wait) * detail::normal_draw(10 * seed + 4, i);
    }
    return events;
  }
};

inline std::string table_of(const std::vector<durcast::Event>& trades) {
  std::string table = "time,symbol,price,volume\n";
  for (const durcast::Event& trade : trades) {
    table += durcast::to_string(trade.time) + ',' + std::string(trade.symbol.name()) + ',' +
             durcast::to_string(trade.price) + ',' + durcast::to_string(trade.size) + '\n';
  }
  return table;
}

}  // namespace test
