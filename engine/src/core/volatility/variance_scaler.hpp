#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <durcast/engine/engine.hpp>

#include "core/volatility/return_sampler.hpp"

namespace durcast::detail {

/// Scales the variance that one model's forecasts imply to match realised variance. "The formula"
/// is the implied variance per second: the squared relative move over the mean wait.
///
/// A spell's variance is the recent realised variance, moved up or down by how the formula compares
/// with its usual value, and then corrected by how such forecasts have turned out. So the threshold
/// and any bias in the mean both cancel. The instantaneous variance is the formula's, times the
/// past ratio of realised variance to the formula's.
class VarianceScaler {
 public:
  /// Learns from a finished spell. `passed` is the change in the ClockReading over the spell, and
  /// `instant_variance` is the integral of the formula's instantaneous variance over it.
  void learn(const ClockReading& passed, double instant_variance) {
    ++spells_;
    seconds_ += passed.seconds;
    // Each memory is in seconds, but covers a minimum number of spells, however long they are.
    const auto kept = [&](double memory, double spells) {
      return std::max(memory / (memory + passed.seconds), 1 - 1 / spells);
    };
    const double fast = kept(600, 5);
    const double slow = kept(10'000, 50);
    fast_.add(passed.variance, passed.seconds, fast);
    slow_.add(passed.variance, passed.seconds, slow);
    instant_.add(passed.variance, instant_variance, kept(2000, 20));
    if (log_formula_) usual_log_formula_.add(*log_formula_ * passed.seconds, passed.seconds, slow);
    if (uncorrected_ > 0) correction_.add(passed.variance, uncorrected_ * passed.seconds, slow);
  }

  /// The scale for a spell that starts now. `formula` is its implied variance, or 0 without a mean.
  VarianceScale scale(double formula) {
    log_formula_ = formula > 0 ? std::optional(std::log(formula)) : std::nullopt;
    uncorrected_ = 0;
    // The scaling is phased in over the first five minutes and ten spells.
    const double trust = std::min({1.0, seconds_ / 300, (spells_ - 1) / 10});
    if (!(trust > 0 && slow_.above > 0 && instant_.below > 0)) return {};
    VarianceScale scale{1, std::max(instant_.ratio(), least_scale)};
    if (log_formula_) {
      const double surprise =
          usual_log_formula_.below > 0 ? *log_formula_ - usual_log_formula_.ratio() : 0;
      uncorrected_ = (0.7 * fast_.ratio() + 0.3 * slow_.ratio()) *
                     std::exp(std::clamp(0.25 * surprise, -1.0, 1.0));
      // A prior equivalent to ten minutes of accurate forecasts.
      const double prior = 600 * slow_.ratio();
      scale.spell = std::max(
          uncorrected_ * (correction_.above + prior) / ((correction_.below + prior) * formula),
          least_scale);
    }
    return trust == 1 ? scale
                      : VarianceScale{std::pow(scale.spell, trust), std::pow(scale.instant, trust)};
  }

  void transfer(StateArchive& archive) {
    archive(spells_, seconds_, fast_, slow_, instant_, usual_log_formula_, correction_,
            log_formula_, uncorrected_);
  }

 private:
  static constexpr double least_scale = 1e-30;

  /// The ratio of two exponentially decaying sums.
  struct Ratio {
    double above = 0;
    double below = 0;

    void add(double to_above, double to_below, double kept) {
      above = kept * above + to_above;
      below = kept * below + to_below;
    }
    [[nodiscard]] double ratio() const { return above / below; }
    void transfer(StateArchive& archive) { archive(above, below); }
  };

  double spells_ = 0;
  double seconds_ = 0;
  /// Realised variance per second.
  Ratio fast_;
  Ratio slow_;
  Ratio instant_;
  Ratio usual_log_formula_;
  /// Realised variance over the variance that `uncorrected_` forecast.
  Ratio correction_;
  /// Both describe the open spell.
  std::optional<double> log_formula_;
  double uncorrected_ = 0;
};

}  // namespace durcast::detail
