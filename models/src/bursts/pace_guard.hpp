#pragma once

#include <models/state_archive.hpp>

#include "numeric/special.hpp"

// Two guards keep a burst model's means right when the market does what its training did not. Both
// are idle on usual data. Both also begin smoothly, since a kink would spoil the measured Hessian.
namespace durcast::detail {

/// ψ is linear in the wait, so one trading halt would inflate it for thousands of spells. An error
/// counts in full up to 25, and beyond that it approaches 50.
template <class T>
T limited_error(const T& error) {
  constexpr double knee = 25;
  return value_of(error) <= knee ? error : knee * (2 - knee / error);
}

/// When the whole market speeds up, its waits look like bursts, from which ψ does not learn. This
/// notices that waits have long been far shorter than their forecasts, and gives a factor by which
/// to shorten the whole forecast. The factor then fades back to 1, at a rate that ψ can follow.
template <class T>
class PaceGuard {
 public:
  [[nodiscard]] bool idle() const { return value_of(weight_) == 0; }
  [[nodiscard]] T log_factor() const { return weight_ * (log(ratio_) + gap_left * (1 - ratio_)); }

  /// `ratio` is a wait over its forecast mean without the factor. It says less of the pace where a
  /// burst was likely, so it is weighed by the forecast's probability of an ordinary wait.
  void observe(const T& ratio, const T& ordinary_probability) {
    ratio_ += learning_rate * sqrt(ordinary_probability) * (ratio - ratio_);
    weight_ = value_of(weight_) < negligible ? T(0) : (1 - fading_rate) * weight_;
    if (value_of(ratio_) < trigger) weight_ += square(1 - ratio_ / trigger) * (1 - weight_);
  }

  void transfer(StateArchive& archive) { archive(ratio_, weight_); }

 private:
  static constexpr double learning_rate = 0.02;
  static constexpr double trigger = 0.5;
  static constexpr double fading_rate = 0.002;
  /// Forecasts are left up to about this share too long. With no gap, ψ would have nothing to learn
  /// from, and the factor would never go back.
  static constexpr double gap_left = 0.15;
  static constexpr double negligible = 1e-14;

  /// The moving average of the ratios, and the weight, from 0 to 1, with which the factor applies
  /// it.
  T ratio_ = 1;
  T weight_ = 0;
};

}  // namespace durcast::detail
