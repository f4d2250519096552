#pragma once

#include <models/horizon_model.hpp>
#include <models/total_scale.hpp>

#include "horizon/outcome_histogram.hpp"

namespace durcast::detail {

/// Whether a symbol has been silent for longer than its rate explains, as in an outage. Such a
/// silence teaches nothing.
inline bool is_stalled(double silent_seconds, double usual_wait) {
  // Both limits must be passed, so that neither a busy nor a thin symbol stalls by chance.
  constexpr int shortest_stall_seconds = 120;
  constexpr int usual_waits_in_stall = 100;
  return silent_seconds > shortest_stall_seconds &&
         silent_seconds > usual_waits_in_stall * usual_wait;
}

/// Point forecasts, with the open time and the price for which they were made.
struct ForecastBasis {
  HorizonValues values;
  /// The open time that the forecasts cover.
  double seconds = 0;
  /// The price at the time of the forecasts, in billionths.
  double price = 0;

  void transfer(StateArchive& archive) {
    archive(values.variance, values.trades, values.volume, seconds, price);
  }
};

/// Turns one horizon's point forecasts into distributions, and learns their shapes from outcomes.
class OutcomeLaws {
 public:
  OutcomeLaws();

  /// `price` is the price at the horizon's end. Both it and `tick` are in billionths.
  void learn(const ForecastBasis& basis, double tick, double price, double trades, double volume);
  /// Forgets this share of what it has learnt of the totals.
  void forget_totals(float share) {
    for (OutcomeHistogram& histogram : std::span(histograms_).subspan(1)) histogram.forget(share);
  }
  [[nodiscard]] HorizonDistributions distributions(const ForecastBasis& basis, double tick) const;
  /// Blends this horizon's histograms with those of `other`, which get the given weight.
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
