#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace durcast {

namespace detail {
struct Blocks;
}

/// When a spell starts, by the market's own clock.
struct ClockPoint {
  double second_of_day = 0;
  /// The weekday of the trading day; Monday is 0.
  int weekday = 0;
};

enum class SeasonalKind : std::uint8_t {
  none,
  /// Means over 30 minutes, joined by a cubic spline in logs (Bauwens et al. 2000).
  spline,
  /// Straight lines between knots on the hour (Allen et al. 2009).
  linear,
  /// Least squares on a cubic spline with knots every 30 minutes (Hautsch 2002).
  regression
};
std::string_view to_string(SeasonalKind kind);
/// Throws std::invalid_argument.
SeasonalKind parse_seasonal_kind(std::string_view text);

/// The expected duration in seconds, at evenly spaced times of day.
struct SeasonalSpec {
  SeasonalKind kind = SeasonalKind::none;
  /// In seconds after midnight; the knots may run on into the next day.
  double first_knot = 0;
  double knot_spacing = 0;
  /// One curve for all days, or one for each weekday from Monday.
  std::vector<std::vector<double>> curves;
  /// Empty, or a multiplier for each weekday from Monday.
  std::vector<double> weekday_factors;
};

struct SeasonalOptions {
  SeasonalKind kind = SeasonalKind::spline;
  bool by_weekday = false;
  bool weekday_factor = false;
  /// When the trading day opens, in seconds after midnight.
  double day_start = 0;
};

/// Estimates the curve from each spell's start and length.
SeasonalSpec fit_seasonality(std::span<const ClockPoint> starts, std::span<const double> seconds,
                             const SeasonalOptions& options);

/// A seasonal curve, ready to be read in constant time. It is positive everywhere.
class Seasonality {
 public:
  /// A factor of 1 at all times.
  Seasonality() : Seasonality(SeasonalSpec{}) {}
  /// Throws std::invalid_argument.
  explicit Seasonality(const SeasonalSpec& spec);

  [[nodiscard]] double log_factor(ClockPoint at) const noexcept {
    return log_weekday_[at.weekday] + (cubics_.empty() ? 0 : log_curve(at));
  }

 private:
  friend struct detail::Blocks;
  using Cubic = std::array<double, 4>;

  /// The cubic that covers this time. Sets `t` to the time's position in its interval, from 0 to 1.
  [[nodiscard]] const Cubic& cubic_at(ClockPoint at, double& t) const noexcept {
    constexpr double day = 86'400;
    double offset = at.second_of_day - origin_;
    if (offset < wrap_from_) offset += day;
    if (offset >= wrap_from_ + day) offset -= day;
    const double position = std::min(std::max(offset * rate_, 0.5), last_position_);
    const int interval = static_cast<int>(position);
    t = position - interval;
    return cubics_[at.weekday * weekday_stride_ + interval];
  }

  [[nodiscard]] double log_curve(ClockPoint at) const noexcept {
    double t = 0;
    const Cubic& cubic = cubic_at(at, t);
    const double value = (cubic[0] + t * cubic[1]) + t * t * (cubic[2] + t * cubic[3]);
    return in_logs_ ? value : std::log(std::max(value, least_));
  }

  std::array<double, 7> log_weekday_{};
  std::vector<Cubic> cubics_;
  bool in_logs_ = true;
  /// A floor for the curve, since a spline through positive knots may dip below zero between them.
  double least_ = 0;
  std::size_t weekday_stride_ = 0;
  // Positions are in knot spacings, from one spacing before the first knot.
  double origin_ = 0;
  double rate_ = 0;
  double wrap_from_ = 0;
  double last_position_ = 0;
};

}  // namespace durcast
