#pragma once

#include <durcast/models/model.hpp>

#include "numeric/normal_table.hpp"

namespace durcast::detail {

/// The waits of one kind of burst: ln(seconds) is normal, whatever the pace and the time of day.
/// Most waits lie far out in its tail, where an ErrorLaw is slow, so it has closed forms.
template <class T>
class LogNormalBurst {
 public:
  LogNormalBurst(const T& mean_seconds, const T& sigma)
      : centre_(log(mean_seconds) - square(sigma) / 2),
        sigma_(sigma),
        precision_(1 / value_of(sigma)),
        mean_(mean_seconds) {}

  /// The same burst with every wait e^log_factor times as long.
  [[nodiscard]] LogNormalBurst stretched(const T& log_factor) const {
    LogNormalBurst burst = *this;
    burst.centre_ += log_factor;
    return burst;
  }

  [[nodiscard]] const T& mean() const { return mean_; }
  [[nodiscard]] double precision() const { return precision_; }
  [[nodiscard]] double standardised(double log_seconds) const {
    return (log_seconds - value_of(centre_)) * precision_;
  }
  [[nodiscard]] double log_seconds_at(double z) const {
    return value_of(centre_) + z * value_of(sigma_);
  }

  /// The CDF and its derivatives by ln(seconds), from the table.
  [[nodiscard]] CdfPoint cdf(double log_seconds) const {
    const CdfPoint point = normal_->at(standardised(log_seconds));
    return {point.cdf, point.density * precision_, point.bend * square(precision_)};
  }

  /// The probability of the wait's cell or, in continuous time, the density of ln(seconds). The
  /// result will be added to `others`, so it needs to be accurate only relative to that sum.
  [[nodiscard]] T mass(const Wait& wait, double others) const {
    const double high = standardised(wait.log_high);
    const double low = standardised(wait.log_low);
    if (low > underflow || high < -underflow) return 0;
    if (wait.log_span == 0) {
      const double height = density(high) * precision_;
      return with_slopes(height, height * high, height * (high * high - 1));
    }
    const double span = wait.log_span * precision_;
    const double middle = (low + high) / 2;
    if (span * (1 + std::abs(middle)) < narrow_cell) return mass_of_narrow_cell(middle, span);
    const CdfPoint from = normal_->at(low);
    const CdfPoint to = normal_->at(high);
    const double mass = std::max(0.0, to.cdf - from.cdf);
    if (mass + others < smallest_tabulated_mass) return exp(log_mass(wait));
    return with_slopes(mass, from.density - to.density, to.bend - from.bend);
  }

  /// The log of `mass`. It is slower, but accurate however unlikely the wait.
  [[nodiscard]] T log_mass(const Wait& wait) const {
    const double high = standardised(wait.log_high);
    const double low = standardised(wait.log_low);
    if (wait.log_span == 0)
      return with_slopes(log_density(high) + log(precision_), high, high * high - 1);
    const double wide = log_normal_cdf(low > 0 ? -low : high);
    if (low == -infinity) {
      const double at_high = exp(log_density(high) - wide);
      return with_slopes(wide, -at_high, -high * at_high);
    }
    const double value = wide + log_complement(log_normal_cdf(low > 0 ? -high : low) - wide);
    const double at_low = exp(log_density(low) - value);
    const double at_high = exp(log_density(high) - value);
    return with_slopes(value, at_low - at_high, low * at_low - high * at_high);
  }

  static double log_density(double z) { return -z * z / 2 - log_sqrt_two_pi; }

 private:
  /// Beyond this many deviations the density is under 10⁻²⁹⁷.
  static constexpr double underflow = 37;
  /// The series for a cell within this bound is good to 10⁻¹⁰.
  static constexpr double narrow_cell = 0.15;
  /// The table's error is under 10⁻⁹ of this.
  static constexpr double smallest_tabulated_mass = 1e-4;

  static double density(double z) { return exp(log_density(z)); }

  /// Attaches derivatives to a value. `by_centre` and `by_sigma` are the derivatives times sigma.
  [[nodiscard]] T with_slopes(double value, double by_centre, double by_sigma) const {
    return chain(value, centre_, by_centre * precision_, sigma_, by_sigma * precision_);
  }

  /// ∫ Heₙ φ over the cell, by its series about the middle, where Heₙ is a Hermite polynomial. The
  /// mass is that for n = 0, and its derivatives are those for n = 1 and 2.
  [[nodiscard]] T mass_of_narrow_cell(double middle, double span) const {
    std::array<double, 7> hermite = {1, middle};
    for (std::size_t n = 2; n < hermite.size(); ++n)
      hermite[n] = middle * hermite[n - 1] - static_cast<double>(n - 1) * hermite[n - 2];
    const double height = density(middle) * span;
    const double second = span * span * (1. / 24);
    const double fourth = 0.3 * second * second;
    const auto integral = [&](std::size_t n) {
      return height * (hermite[n] + second * hermite[n + 2] + fourth * hermite[n + 4]);
    };
    return with_slopes(integral(0), integral(1), integral(2));
  }

  T centre_;
  T sigma_;
  double precision_;
  T mean_;
  const NormalTable* normal_ = &NormalTable::get();
};

}  // namespace durcast::detail
