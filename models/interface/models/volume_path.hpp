#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <durcast/models/horizon_distribution.hpp>
#include <models/total_scale.hpp>

namespace durcast::detail {

/// The leads (lengths of open time ahead, in seconds) for which DayModel learns the distributions
/// of outcomes. Any other length interpolates between its two neighbours.
struct LearntLeads {
  static constexpr std::array<double, 4> seconds = {60, 300, 1500, 7500};

  explicit LearntLeads(double length) {
    while (shorter + 2 < seconds.size() && length > seconds.at(shorter + 1)) ++shorter;
    constexpr double root_of_step = 1.4953487812212205;  // Each lead is five times the one before.
    // Interpolates in the fourth root of the length, which is close to its log and cheaper.
    const double root = std::sqrt(std::sqrt(length / seconds.at(shorter)));
    weight_of_longer = std::clamp((root - 1) / (root_of_step - 1), 0.0, 1.0);
  }

  std::size_t shorter = 0;
  double weight_of_longer = 0;
};

/// The trading that is expected from one moment on, and how the volume may differ from it.
struct VolumePath {
  /// Cumulative totals up to `seconds` after the forecast. They are linear between knots.
  struct Knot {
    double seconds = 0;
    double open_seconds = 0;
    double trades = 0;
    double volume = 0;
  };
  struct Shape {
    OutcomeShares shares;
    ChanceOfNone none;
  };

  /// The first point at which one of the totals reaches this value, or else the last knot.
  [[nodiscard]] Knot where(double Knot::* total, double value) const;
  /// The probability that the volume up to this point is at least the size.
  [[nodiscard]] double probability_of(double size, const Knot& point) const;

  /// The first knot is all zeros.
  std::vector<Knot> knots;
  std::array<Shape, LearntLeads::seconds.size()> shapes;
};

}  // namespace durcast::detail
