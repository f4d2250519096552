#pragma once

#include <algorithm>

#include <engine/service/feed_source.hpp>

namespace durcast::detail {

/// Says when each event of a paced replay is due.
class Pacer {
 public:
  explicit Pacer(const FeedSourceOptions& options) : speed_(options.speed), hours_(options.hours) {}

  WallClock::time_point due(Time time, WallClock::time_point now) {
    if (hours_ && !period_.contains(time)) period_ = hours_->calendar().period_at(time);
    if (period_.closed) return now;
    if (hours_) {
      hours_->see(time, period_);
      period_.session = hours_->session_at(time, period_);
    }
    if (!session_ || *session_ < period_.session) {
      session_ = period_.session;
      first_time_ = time;
      first_due_ = now;
    }
    const double seconds = std::clamp(to_seconds(time - first_time_) / speed_, 0.0, 1e9);
    return first_due_ +
           std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
  }

  /// The feed time at wall-clock time `now`, but no later than `next`.
  [[nodiscard]] Time clock(WallClock::time_point now, Time next) const {
    const double seconds = to_seconds(now - first_due_) * speed_;
    if (!session_ || seconds >= to_seconds(next - first_time_)) return next;
    return std::min(next, first_time_ + Duration{static_cast<std::int64_t>(seconds * 1e9)});
  }

 private:
  double speed_;
  std::optional<MarketHours> hours_;
  Period period_;
  std::optional<std::int64_t> session_;
  Time first_time_;
  WallClock::time_point first_due_;
};

}  // namespace durcast::detail
