#pragma once

#include <algorithm>

#include <models/horizon_model.hpp>

namespace durcast::detail {

/// Forecasts the time before and after a market's regular hours, by plain moving averages. Those
/// hours are a hundred times quieter, and would spoil what the model of the regular hours learns.
class ThinHours {
 public:
  /// Per second.
  struct Rates {
    double variance = 0;
    double trades = 0;
    double volume = 0;
  };

  void observe(const MarketInterval& interval, double seconds) {
    constexpr double memory_seconds = 1800;
    seconds_ += seconds;
    const double weight = std::min(1.0, seconds / std::min(seconds_, memory_seconds));
    rates_.variance += weight * (interval.squared_return - rates_.variance);
    rates_.trades += weight * (interval.trades / seconds - rates_.trades);
    rates_.volume += weight * (interval.volume / seconds - rates_.volume);
  }

  /// Whether it has seen enough to forecast a horizon that lies wholly in thin hours.
  [[nodiscard]] bool ready() const { return seconds_ >= 600; }
  [[nodiscard]] const Rates& rates() const { return rates_; }

  void transfer(StateArchive& archive) {
    archive(seconds_, rates_.variance, rates_.trades, rates_.volume);
  }

 private:
  double seconds_ = 0;
  Rates rates_;
};

}  // namespace durcast::detail
