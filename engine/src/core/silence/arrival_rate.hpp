#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// A rough model of waits, for events that no duration model forecasts. It follows the length of
/// the wait in progress at a random moment, which a burst of events hardly moves.
class ArrivalRate {
 public:
  static constexpr std::size_t memory = 48;
  /// By the number of waits seen: how many typical waits a silence may last.
  using Factors = std::array<double, memory + 1>;

  // For Poisson arrivals whose rate is known from n waits, the predictive quantile is
  // n (N^(1/n) - 1) means, and the typical wait is two means. Real feeds have longer tails.
  static Factors factors(double waits_between_false_alarms) {
    constexpr double margin = 3;
    Factors all{};
    for (std::size_t count = 1; count < all.size(); ++count) {
      const auto n = static_cast<double>(count);
      all[count] = margin / 2 * n * (std::pow(waits_between_false_alarms, 1 / n) - 1);
    }
    return all;
  }

  void see(double seconds) {
    span_ = std::min(span_, memory * typical_) + seconds;
    const double weight = seconds / span_;
    typical_ += (seconds - typical_) * (count_ < memory ? weight : std::min(weight, 0.125));
    count_ += count_ < memory ? 1 : 0;
    after_alarm_ = false;
  }
  /// One outage must not dull the next alarm, but two in a row are the new rate.
  void see_alarmed(double seconds) {
    typical_ = after_alarm_ ? std::max(typical_, seconds / 2) : 1.5 * typical_;
    after_alarm_ = true;
  }

  [[nodiscard]] double typical() const { return typical_; }
  /// In seconds; infinite before the first wait.
  [[nodiscard]] double longest(const Factors& factors) const {
    return count_ == 0 ? INFINITY : typical_ * factors[count_];
  }

  void transfer(StateArchive& archive) {
    archive(typical_, span_, count_, after_alarm_);
    archive.require(count_ <= memory && typical_ >= 0 && span_ >= 0);
  }

 private:
  double typical_ = 0;
  /// The seconds over which it is an average.
  double span_ = 0;
  std::uint32_t count_ = 0;
  bool after_alarm_ = false;
};

}  // namespace durcast::detail
