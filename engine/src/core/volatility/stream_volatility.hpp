#pragma once

#include <utility>
#include <vector>

#include "core/volatility/variance_scaler.hpp"

namespace durcast::detail {

/// The volatility of one price stream's models: each one's tie to the clock, and its check by it.
class StreamVolatility {
 public:
  StreamVolatility(std::size_t models, VolatilityBasis basis) : basis_(basis), models_(models) {}

  /// Call it as each spell begins or ends. Returns how far the clock has moved since the last call.
  ClockReading pass_to(const ClockReading& now) {
    const ClockReading last = std::exchange(last_, now);
    return {now.variance - last.variance, now.seconds - last.seconds};
  }

  /// The spell has ended with this PIT. `move` is the typical relative move that was forecast.
  void close(std::size_t model, const ClockReading& passed, double move, double pit, bool judged) {
    PerModel& own = models_[model];
    // The hazard added up over a wait is minus the log of its survival.
    own.scaler.learn(passed, -move * move * std::log(1 - pit));
    if (!judged || own.variance == 0) return;
    own.check.seconds += passed.seconds;
    own.check.forecast_variance += own.variance * passed.seconds;
    own.check.realised_variance += passed.variance;
  }

  /// A spell begins, with this typical relative move and mean wait.
  void open(std::size_t model, double move, std::optional<double> mean) {
    PerModel& own = models_[model];
    const double formula = mean ? move * move / *mean : 0;
    const VarianceScale tied = own.scaler.scale(formula);
    own.scale = basis_ == VolatilityBasis::clock ? tied : VarianceScale{};
    own.variance = formula * own.scale.spell;
  }

  /// For the open spell.
  [[nodiscard]] const VarianceScale& scale(std::size_t model) const { return models_[model].scale; }
  [[nodiscard]] const ClockCheck& check(std::size_t model) const { return models_[model].check; }

  void transfer(StateArchive& archive) { archive(last_.variance, last_.seconds); }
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

  std::vector<PerModel> models_;
};

}  // namespace durcast::detail
