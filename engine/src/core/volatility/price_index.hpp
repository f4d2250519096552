#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <feeds/zone.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// The price series on which volatility is measured. Its returns equal those of the symbol's price,
/// with two exceptions. A jump far beyond what the time since the last move explains is capped, so
/// that one jump does not become lasting volatility. And the index stands still while the price is
/// not positive, since there is then no return.
class PriceIndex {
 public:
  explicit PriceIndex(bool limits_jumps) : limits_jumps_(limits_jumps) {}

  /// Restarts the index. No return spans this point.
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
  /// A squared move is capped at the square of eight usual moves, plus the variance of a quarter of
  /// an hour, plus the square of four standard deviations over the pause before the move.
  static constexpr double usual_moves = 8 * 8;
  static constexpr double spare_seconds = 900;
  static constexpr double pause_factor = 4 * 4;
  static constexpr double fewest_moves = 10;
  static constexpr double memory = 500;

  bool limits_jumps_;
  Time changed_at_;
  double price_ = 0;
  double level_ = 1;
  /// The moving mean of the squared relative moves.
  double mean_square_ = 0;
  double moves_ = 0;
};

}  // namespace durcast::detail
