#pragma once

#include <models/horizon_model.hpp>
#include <models/total_scale.hpp>

#include "horizon/outcome_histogram.hpp"

namespace durcast::detail {

/// Whether a symbol has been silent for longer than its rate explains, as in an outage. Such a
/// silence teaches nothing.
inline bool is_stalled(double silent_seconds, double usual_wait) {
  return silent_seconds > 120 && silent_seconds > 100 * usual_wait;
}

/// What point forecasts stood on when they were made.
struct ForecastBasis {
  HorizonValues values;
  /// The open time that they cover.
  double seconds = 0;
  /// In billionths.
  double price = 0;

  void transfer(StateArchive& archive) {
    archive(values.variance, values.trades, values.volume, seconds, price);
  }
};

/// Turns one horizon's point forecasts into distributions, and learns their shapes from outcomes.
class OutcomeLaws {
 public:
  OutcomeLaws();

  /// `price` is that at the horizon's end, and `tick` is in billionths too.
  void learn(const ForecastBasis& basis, double tick, double price, double trades, double volume);
  /// Forgets this share of what it has learnt of the totals.
  void forget_totals(float share) {
    for (OutcomeHistogram& histogram : std::span(histograms_).subspan(1)) histogram.forget(share);
  }
  [[nodiscard]] HorizonDistributions distributions(const ForecastBasis& basis, double tick) const;
  /// The same, with this much weight on another horizon's shapes.
  [[nodiscard]] HorizonDistributions distributions(const ForecastBasis& basis, double tick,
                                                   const OutcomeLaws& other, float weight) const;

  [[nodiscard]] OutcomeShares volume_shares() const { return histograms_.back().shares(); }
  [[nodiscard]] const ChanceOfNone& chance_of_none() const { return none_; }

  void transfer(StateArchive& archive) { archive(histograms_, none_); }

 private:
  using Scales = std::array<std::optional<OutcomeScale>, 3>;
  [[nodiscard]] Scales scales(const ForecastBasis& basis, double tick) const;

  /// Of returns, trades and volume.
  std::array<OutcomeHistogram, 3> histograms_;
  ChanceOfNone none_;
};

}  // namespace durcast::detail
