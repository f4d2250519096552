#pragma once

#include "laws/error_law.hpp"

namespace durcast::detail {

/// ln ε where (ε/c)^γ is gamma with shape κ (Stacy 1962). Written about its mode, as in Prentice
/// (1974), it stays accurate all the way to the log-normal at κ = ∞.
template <class T>
class LogGammaDensity {
 public:
  LogGammaDensity(const T& kappa, const T& gamma)
      : kappa_(kappa),
        gamma_(gamma),
        mode_(-log_gamma_moment(1 / kappa, 1 / gamma)),
        log_peak_(log(gamma * sqrt(kappa)) - log_sqrt_two_pi - stirling_error(1 / kappa)) {}

  [[nodiscard]] T log_density(const T& u) const {
    const T y = gamma_ * (u - mode_);
    // The plain form has an error of κ × 1e-16, harmless for small κ, and avoids an unpredictable
    // branch.
    return log_peak_ - kappa_ * (value_of(kappa_) < 1e3 ? capped_exp(y) - 1 - y : exp_excess(y));
  }

  [[nodiscard]] Bulk bulk() const {
    return {value_of(mode_), 1 / (value_of(gamma_) * sqrt(value_of(kappa_)))};
  }

  [[nodiscard]] const T& kappa() const { return kappa_; }
  [[nodiscard]] const T& gamma() const { return gamma_; }
  [[nodiscard]] const T& mode() const { return mode_; }
  [[nodiscard]] const T& log_peak() const { return log_peak_; }
  [[nodiscard]] T mean() const { return mode_ + (digamma(kappa_) - log(kappa_)) / gamma_; }
  [[nodiscard]] T variance() const { return trigamma(kappa_) / square(gamma_); }

 private:
  T kappa_;
  T gamma_;
  T mode_;
  T log_peak_;
};

}  // namespace durcast::detail
