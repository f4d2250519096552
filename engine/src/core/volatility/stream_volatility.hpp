#pragma once

#include <utility>
#include <vector>

#include <models/variance_ratio.hpp>

#include "core/volatility/variance_scaler.hpp"

namespace durcast::detail {

/// For each model of one price stream: scales its volatility to the realised variance, and checks
/// the result against realised returns.
class StreamVolatility {
 public:
  StreamVolatility(std::size_t models, VolatilityBasis basis) : basis_(basis), models_(models) {}

  /// The change in the ClockReading over a spell, and the VarianceRatio at the spell's end.
  struct Step {
    ClockReading passed;
    double variance_ratio = 1;
  };

  /// Call it as each spell begins or ends.
  Step pass_to(const ClockReading& now) {
    const ClockReading last = std::exchange(last_, now);
    const ClockReading passed{now.variance - last.variance, now.long_variance - last.long_variance,
                              now.seconds - last.seconds};
    // A long return may be sampled in a later spell than the short ones within it.
    unrated_.variance += passed.variance;
    unrated_.long_variance += passed.long_variance;
    unrated_.seconds += passed.seconds;
    if (const double returns = unrated_.seconds / to_seconds(ClockReading::long_return);
        returns >= 0.5 && unrated_.variance > 0) {
      ratio_.add(unrated_.long_variance, unrated_.variance, std::min(returns, 1.0));
      unrated_ = {};
    }
    return {passed, ratio_.value()};
  }

  /// The spell has ended with this PIT. `move` is the typical relative move that was forecast.
  void close(std::size_t model, const ClockReading& passed, double move, double pit, bool judged) {
    PerModel& own = models_[model];
    // The cumulative hazard of a wait is minus the log of its survival probability.
    own.scaler.learn(passed, -move * move * std::log(1 - pit));
    if (!judged || own.variance == 0) return;
    own.check.seconds += passed.seconds;
    own.check.forecast_variance += own.variance * passed.seconds;
    own.check.realised_variance += passed.long_variance;
  }

  /// A spell begins, with this typical relative move and mean wait. `mean` is negative if the
  /// forecast has none.
  void open(std::size_t model, double move, double mean, double variance_ratio) {
    PerModel& own = models_[model];
    const double formula = mean >= 0 ? move * move / mean : 0;
    const VarianceScale tied = own.scaler.scale(formula);
    own.scale = basis_ == VolatilityBasis::clock
                    ? VarianceScale{tied.spell * variance_ratio, tied.instant * variance_ratio}
                    : VarianceScale{};
    own.variance = formula * own.scale.spell;
  }

  /// For the open spell.
  [[nodiscard]] const VarianceScale& scale(std::size_t model) const { return models_[model].scale; }
  [[nodiscard]] const ClockCheck& check(std::size_t model) const { return models_[model].check; }

  void transfer(StateArchive& archive) {
    archive(last_.variance, last_.seconds);
    // Snapshot format 1 stores only these two, and its SymbolClock starts with equal short and long
    // variances.
    if (archive.loading()) last_.long_variance = last_.variance;
  }
  void transfer_ratio(StateArchive& archive) {
    archive(last_.long_variance, unrated_.variance, unrated_.long_variance, unrated_.seconds,
            ratio_);
  }
  void transfer_model(std::size_t model, StateArchive& archive) {
    PerModel& own = models_[model];
    archive(own.scaler, own.scale.spell, own.scale.instant, own.variance, own.check.seconds,
            own.check.forecast_variance, own.check.realised_variance);
    if (basis_ == VolatilityBasis::moves) own.scale = {};
  }

 private:
  struct PerModel {
    VarianceScaler scaler;
    VarianceScale scale;
    /// Per second, as forecast for the open spell; 0 if there is no such forecast.
    double variance = 0;
    ClockCheck check;
  };

  VolatilityBasis basis_;
  ClockReading last_;
  VarianceRatio ratio_;
  /// The variance and seconds accumulated since `ratio_` was last updated.
  ClockReading unrated_;
  std::vector<PerModel> models_;
};

}  // namespace durcast::detail
