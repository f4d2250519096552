#pragma once

#include <optional>

#include <durcast/engine/engine.hpp>
#include <models/horizon_model.hpp>

#include "core/volatility/return_sampler.hpp"
#include "core/volatility/running_totals.hpp"

namespace durcast::detail {

/// Cuts one symbol's time into the intervals of one horizon, and gives them to its model.
class HorizonTracker {
 public:
  explicit HorizonTracker(Duration horizon)
      : sampler_(horizon / (HorizonModel::lags_per_horizon * samples_per_lag)),
        horizon_(horizon),
        interval_(horizon / HorizonModel::intervals_per_horizon),
        model_(to_seconds(horizon)) {}

  /// `since_open` is given for the first start in a session.
  void start(Time time, Time midnight, const RunningTotals& now,
             std::optional<Duration> since_open = {});
  /// Call it after `start`.
  void set_hours(const std::optional<RegularHours>& regular, std::optional<Time> close) {
    model_.set_regular_hours(regular);
    model_.set_close(close ? to_seconds(*close - (interval_end_ - interval_)) : INFINITY);
  }
  /// Whether the tracker is in step with the symbol: it has reached this time, and not passed these
  /// totals.
  [[nodiscard]] bool is_level_with(const RunningTotals& now, Time latest_event) const {
    return interval_end_ >= latest_event && totals_.events <= now.events;
  }
  void interrupt() { model_.interrupt(); }

  /// Closes the intervals that end before `time`. The totals have been `now` since the last call.
  void advance_to(Time time, const RunningTotals& now) {
    while (interval_end_ < time) close_interval(now);
  }
  /// Call it after `advance_to`, before the price changes.
  [[gnu::noinline]] void sample_before(Time time, double price) {
    sampler_.sample_before(time, price);
  }
  [[nodiscard]] Time interval_end() const { return interval_end_; }

  /// `open` is how much of the horizon the market is open for.
  [[nodiscard]] HorizonValues forecast(Duration open) { return model_.forecast(to_seconds(open)); }
  [[nodiscard]] const HorizonModel& model() const { return model_; }
  [[nodiscard]] const ClockTotals& realised() const { return realised_; }
  [[nodiscard]] Duration horizon() const { return horizon_; }
  [[nodiscard]] ClockCheck clock_check() const;

  void transfer(StateArchive& archive);

 private:
  static constexpr std::size_t samples_per_lag = 6;
  using Sampler = ReturnSampler<samples_per_lag>;

  void close_interval(const RunningTotals& now);

  Time interval_end_;
  Sampler sampler_;
  Duration horizon_;
  Duration interval_;
  /// The sums and totals at the end of the last interval.
  Sampler::Sums sums_;
  RunningTotals totals_;
  ClockTotals realised_;
  HorizonModel model_;
};

}  // namespace durcast::detail
