#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <feeds/zone.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// A symbol's price as volatility sees it. It has the price's own returns, with two exceptions. A
/// jump far beyond what the time since the last move explains is cut down, so that one jump is not
/// lasting volatility. And it stands still while the price is not positive, when there is no
/// return.
class PriceIndex {
 public:
  explicit PriceIndex(bool limits_jumps) : limits_jumps_(limits_jumps) {}

  /// No return reaches back past this.
  void start(Time time, double price) {
    changed_at_ = time;
    price_ = price;
    level_ = price > 0 ? price : 1;
  }

  /// `usual_variance` gives the long-run variance per second, and is seldom called.
  template <class UsualVariance>
  void move_to(Time time, double price, const UsualVariance& usual_variance) {
    const double before = std::exchange(price_, price);
    const Duration pause = time - std::exchange(changed_at_, time);
    if (before <= 0 || price <= 0) [[unlikely]] {
      return;
    }
    double factor = price / before;
    double square = (factor - 1) * (factor - 1) / factor;  // Nearly the squared log return.
    if (square > usual_moves * mean_square_ && moves_ >= fewest_moves && limits_jumps_)
        [[unlikely]] {
      const double most =
          usual_moves * mean_square_ +
          usual_variance() * (spare_seconds + pause_factor * std::max(to_seconds(pause), 0.0));
      if (square > most) factor = std::exp(std::copysign(std::sqrt(square = most), factor - 1));
    }
    level_ *= factor;
    mean_square_ += (square - mean_square_) * (moves_ < memory ? 1 / ++moves_ : 1 / memory);
  }

  [[nodiscard]] double price() const { return price_; }
  /// Always positive.
  [[nodiscard]] double level() const { return level_; }

  void transfer(StateArchive& archive) {
    archive(changed_at_, price_, level_, mean_square_, moves_);
    archive.require(is_plausible(changed_at_) && level_ > 0);
  }

 private:
  /// A move's square counts for at most that of eight usual moves, plus the variance of a quarter
  /// of an hour, plus four deviations of the pause before it.
  static constexpr double usual_moves = 8 * 8;
  static constexpr double spare_seconds = 900;
  static constexpr double pause_factor = 4 * 4;
  static constexpr double fewest_moves = 10;
  static constexpr double memory = 500;

  bool limits_jumps_;
  Time changed_at_;
  double price_ = 0;
  double level_ = 1;
  /// Of the relative moves.
  double mean_square_ = 0;
  double moves_ = 0;
};

}  // namespace durcast::detail
