#pragma once

#include <engine/core/known_hours.hpp>
#include <models/day_model.hpp>

#include "core/volatility/return_sampler.hpp"
#include "core/volatility/running_totals.hpp"

namespace durcast::detail {

/// Cuts one symbol's time into the intervals of its DayModel. Where the hours are known, the quiet
/// time before an open stretch's first event and after its last counts too, or a thinly traded
/// symbol would seem busier than it is.
class DayTracker {
 public:
  void start(Time time, Time midnight, const RunningTotals& now) {
    const Time before = std::exchange(interval_end_, next_multiple(time + Duration{1}, interval));
    totals_ = now;
    model_.start(second_of_day(interval_end_ - interval, midnight),
                 to_seconds(interval_end_ - before));
  }
  /// Notes when the open stretch that has just started will end, and when the next will begin.
  void set_hours(const RestOfDay& rest, const KnownHours& hours) {
    const bool ends = rest.close || rest.count > 1;
    stretch_end_ = ends ? rest.stretches.front().close : Time::max();
    next_open_ = ends ? hours.next_open(stretch_end_ - Duration{1}) : Time::max();
  }
  /// Both are Time::max() if they are unknown.
  [[nodiscard]] Time stretch_end() const { return stretch_end_; }
  [[nodiscard]] Time next_open() const { return next_open_; }

  /// Closes the intervals that end before `time`. The totals have been `now` since the last call.
  void advance_to(Time time, const RunningTotals& now) {
    for (; interval_end_ < time; interval_end_ += interval)
      model_.observe(now.since(std::exchange(totals_, now)));
  }
  [[nodiscard]] Time interval_end() const { return interval_end_; }
  [[nodiscard]] bool is_level_with(const RunningTotals& now, Time latest_event) const {
    return interval_end_ >= latest_event && totals_.events <= now.events;
  }
  void interrupt() { model_.interrupt(); }
  /// Nothing more has happened up to the end of the open stretch.
  void finish_stretch(const RunningTotals& now) {
    advance_to(stretch_end_ + interval, now);
    model_.keep_silence();
  }

  [[nodiscard]] const DayModel& model() const { return model_; }

  void transfer(StateArchive& archive) {
    archive(interval_end_, totals_, stretch_end_, next_open_, model_);
    const auto is_time = [](Time time) { return time == Time::max() || is_plausible(time); };
    archive.require(is_plausible(interval_end_) && is_time(stretch_end_) && is_time(next_open_));
  }

 private:
  static constexpr Duration interval = DayModel::interval;

  Time interval_end_;
  /// The totals at the end of the last interval.
  RunningTotals totals_;
  Time stretch_end_ = Time::max();
  Time next_open_ = Time::max();
  DayModel model_;
};

}  // namespace durcast::detail
