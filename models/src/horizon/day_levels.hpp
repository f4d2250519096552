#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include <models/day_model.hpp>

#include "horizon/daily_curves.hpp"
#include "horizon/fading_means.hpp"

namespace durcast::detail {

/// The levels of variance, trades and volume relative to their daily curves, as moving averages at
/// four speeds: days, hours, ten minutes and a minute. A faster level's effect on a forecast decays
/// sooner.
class DayLevels {
 public:
  static constexpr std::size_t speeds = 4;
  /// A rate ahead is the sum of these parts, each times exp(−lead / its lifetime).
  using Parts = std::array<Flows, speeds>;
  static constexpr std::array<double, speeds> lifetimes = {1e18, 45'000, 3000, 200};

  /// Adds one interval. `curve_seconds` is its length times each daily curve's height.
  void add(const Flows& amounts, const Flows& curve_seconds, double price_changes) {
    for (std::size_t speed = 0; speed < speeds; ++speed) {
      const double kept = kept_each_interval[speed];
      for (std::size_t flow = 0; flow < flow_count; ++flow) {
        amounts_[speed][flow] = kept * amounts_[speed][flow] + amounts[flow] + least;
        seconds_[speed][flow] = kept * seconds_[speed][flow] + curve_seconds[flow];
      }
    }
    price_changes_ = kept_each_interval[0] * price_changes_ + price_changes + least;
  }

  /// Decays all but the slowest level over a closure, which counts as at most two hours.
  void pause(double seconds) {
    for (std::size_t speed = 1; speed < speeds; ++speed) {
      const double kept = std::exp2(-std::clamp(seconds, 0.0, 7200.0) / half_lives[speed]);
      for (double& amount : amounts_[speed]) amount *= kept;
      for (double& weight : seconds_[speed]) weight *= kept;
    }
  }

  /// The events behind the slowest level: price changes for the variance, and else trades.
  [[nodiscard]] double events(std::size_t flow) const {
    return flow == variance_flow ? price_changes_ : amounts_[0][trade_flow];
  }
  [[nodiscard]] double usual_seconds_between_events() const {
    return seconds_[0][trade_flow] / (events(variance_flow) + events(trade_flow));
  }
  /// Whether this flow has enough data for a forecast, which takes a few events.
  [[nodiscard]] bool knows(std::size_t flow) const {
    // The count decays, so a limit of 2.5 asks for three events.
    constexpr double fewest_events = 2.5;
    return events(flow) >= fewest_events && amounts_[0][flow] > 1e6 * least;
  }

  /// Call it only after the first interval.
  [[nodiscard]] Parts parts() const {
    // A level moves the forecast by these powers of its ratio to the next slower level. Volume is
    // noisy, and so follows the trades too.
    constexpr std::array<Flows, speeds> own_powers = {
        {{}, {0.7, 0.8, 0.5}, {0.5, 0.5, 0.25}, {0.2, 0.35, 0.15}}};
    constexpr std::array<double, speeds> volume_by_trades = {0, 0.45, 0.3, 0.25};
    Parts parts;
    Flows level;
    for (std::size_t flow = 0; flow < flow_count; ++flow)
      level[flow] = amounts_[0][flow] / seconds_[0][flow];
    Flows rate = parts[0] = level;
    for (std::size_t speed = 1; speed < speeds; ++speed) {
      Flows logs;
      for (std::size_t flow = 0; flow < flow_count; ++flow) {
        // Shrinks the ratio towards 1, with a prior worth 7% of the half-life plus two events.
        const double prior = 0.07 * half_lives[speed] + 2 * seconds_[0][flow] / events(flow);
        const double ratio =
            (amounts_[speed][flow] / level[flow] + prior) / (seconds_[speed][flow] + prior);
        level[flow] *= ratio;
        logs[flow] = rough_log(static_cast<float>(std::clamp(ratio, 1e-6, 1e6)));
      }
      for (std::size_t flow = 0; flow < flow_count; ++flow) {
        const double power = own_powers[speed][flow] * logs[flow] +
                             (flow == volume_flow ? volume_by_trades[speed] * logs[trade_flow] : 0);
        parts[speed][flow] = rate[flow] * (std::exp(static_cast<float>(power)) - 1.0);
        rate[flow] += parts[speed][flow];
      }
    }
    return parts;
  }

  void transfer(StateArchive& archive) { archive(amounts_, seconds_, price_changes_); }

 private:
  /// In seconds of open time.
  static constexpr std::array<double, speeds> half_lives = {80'000, 7200, 600, 60};
  // NOLINTNEXTLINE(bugprone-throwing-static-initialization): the lambda is noexcept.
  static inline const std::array<double, speeds> kept_each_interval = []() noexcept {
    std::array<double, speeds> kept{};
    for (std::size_t speed = 0; speed < speeds; ++speed)
      kept[speed] = std::exp2(-static_cast<double>(DayModel::interval.count()) / half_lives[speed]);
    return kept;
  }();
  /// Added to each amount, so that no level is zero or decays into the slow denormal numbers.
  static constexpr double least = 1e-30;

  /// Exponentially decayed sums, from the slowest speed to the fastest.
  std::array<Flows, speeds> amounts_{};
  std::array<Flows, speeds> seconds_{};
  double price_changes_ = 0;
};

}  // namespace durcast::detail
