#include "core/volatility/horizon_set.hpp"

#include <algorithm>

namespace durcast::detail {
namespace {

/// The rest of the day in the terms of the day's model.
class DayAhead {
 public:
  explicit DayAhead(const HorizonMoment& moment) {
    if (moment.after_hours) {
      rest_.stretches[rest_.count++] = {moment.time, moment.time + max_horizon};
      rest_.midnight = moment.hours.calendar().period_at(moment.time).midnight;
    } else {
      rest_ = moment.rest != nullptr ? *moment.rest : moment.hours.rest_of_day(moment.time);
    }
    if (rest_.count == 0) return;
    // The UTC offset may change before the market opens, so the time of day is counted back from
    // then.
    const Time open = rest_.stretches.front().open;
    second_of_day_ = second_of_day(open, rest_.midnight) - to_seconds(open - moment.time);
    for (std::size_t i = 0; i < rest_.count; ++i) {
      const auto [from, until] = rest_.stretches.at(i);
      stretches_.at(i) = {to_seconds(from - moment.time), to_seconds(until - moment.time)};
      length_ += until - from;
    }
  }

  [[nodiscard]] OpenTimeAhead open_time() const {
    return {second_of_day_, std::span(stretches_).first(rest_.count)};
  }
  [[nodiscard]] Duration length() const { return length_; }
  [[nodiscard]] const std::optional<Time>& close() const { return rest_.close; }

 private:
  RestOfDay rest_;
  std::array<OpenTimeAhead::Stretch, RestOfDay::capacity> stretches_;
  double second_of_day_ = 0;
  Duration length_{};
};

/// A forecast row that is still being computed.
struct Draft {
  HorizonForecast* row = nullptr;
  /// Null for the close.
  const HorizonTracker* tracker = nullptr;
  Duration open{};
  HorizonValues values;
};

/// Makes the totals non-decreasing over the drafts, which are sorted by open time. The close's
/// total is never changed by other horizons, so that it matches the day's volume curve.
void order_totals(std::span<Draft> drafts, std::optional<double> HorizonValues::* total) {
  const auto close = std::ranges::find(drafts, nullptr, &Draft::tracker);
  const double most = close == drafts.end() ? INFINITY : (close->values.*total).value_or(INFINITY);
  double least = 0;
  for (auto draft = drafts.begin(); draft != drafts.end(); ++draft) {
    std::optional<double>& value = draft->values.*total;
    if (!value) continue;
    least = std::max(*value, least);
    if (draft < close) least = std::min(least, most);
    value = least;
  }
}

void order_distributions(std::span<const Draft> drafts,
                         std::optional<HorizonDistribution> HorizonDistributions::* total) {
  const HorizonDistribution* before = nullptr;
  Duration open_before{};
  for (const Draft& draft : drafts) {
    std::optional<HorizonDistribution>& own = draft.row->distributions.*total;
    if (!own) continue;
    if (before != nullptr && open_before == draft.open && before->mean() == own->mean()) {
      own = *before;
    } else if (before != nullptr) {
      own->keep_above(*before);
    }
    before = &*own;
    open_before = draft.open;
  }
}

/// A horizon that the close cuts short covers the rest of the day, so it takes the close's totals.
void share_close_totals(const Draft& close, std::span<Draft> drafts) {
  for (Draft& draft : drafts) {
    if (draft.open != close.open) continue;
    if (close.values.trades) draft.values.trades = close.values.trades;
    if (close.values.volume) draft.values.volume = close.values.volume;
  }
}

}  // namespace

HorizonSet::HorizonSet(const EngineOptions& options) : lengths_(options.horizons) {
  std::vector<Duration> sorted = lengths_;
  std::erase(sorted, until_close);
  std::ranges::sort(sorted);
  fixed_.reserve(sorted.size());
  for (const Duration length : sorted) fixed_.emplace_back(length);
  if (!lengths_.empty() || options.volume_outlooks) day_.emplace();
}

ClockCheck HorizonSet::clock_check(Duration length) const {
  const auto found = std::ranges::find(fixed_, length, &HorizonTracker::horizon);
  return found == fixed_.end() ? ClockCheck{} : found->clock_check();
}

ClockCheck HorizonSet::shortest_clock_check() const {
  return fixed_.empty() ? ClockCheck{} : fixed_.front().clock_check();
}

void HorizonSet::set_hours(Time time, const KnownHours& hours) {
  if (!day_) return;
  // A symbol may trade in hours that were found closed, and tomorrow's close then does not apply.
  const RestOfDay rest = hours.is_open(time) ? hours.rest_of_day(time) : RestOfDay{};
  day_->set_hours(rest, hours);
  for (HorizonTracker& horizon : fixed_) horizon.set_hours(hours.regular_hours(), rest.close);
}

void HorizonSet::interrupt() {
  for (HorizonTracker& horizon : fixed_) horizon.interrupt();
  if (day_) day_->interrupt();
}

Time HorizonSet::advance_to(Time time, const RunningTotals& now) {
  if (!day_) return Time::max();
  day_->advance_to(time, now);
  Time next = day_->interval_end();
  for (HorizonTracker& horizon : fixed_) {
    horizon.advance_to(time, now);
    next = std::min(next, horizon.interval_end());
  }
  return next;
}

void HorizonSet::forecast(const HorizonMoment& moment, double price,
                          std::span<HorizonForecast> rows) {
  if (!day_) return;
  const DayModel& day = day_->model();
  const auto row_of = [&](Duration length) {
    return &rows[std::ranges::find(lengths_, length) - lengths_.begin()];
  };
  std::array<Draft, max_horizons> room;
  std::size_t count = 0;
  for (HorizonTracker& horizon : fixed_) {
    const Time end = moment.time + horizon.horizon();
    const KnownHours::OpenTime open = moment.after_hours
                                          ? KnownHours::OpenTime{horizon.horizon(), end}
                                          : moment.hours.open_time(moment.time, end);
    Draft& draft = room.at(count++) = {row_of(horizon.horizon()), &horizon, open.length};
    draft.row->until = open.until;
    draft.row->warmup = horizon.model().warming_up();
    draft.row->realised = horizon.realised();
    if (open.length > Duration{}) draft.values = horizon.forecast(open.length);
  }
  if (count < lengths_.size()) {
    const DayAhead ahead(moment);
    Draft close{row_of(until_close), nullptr, ahead.length()};
    close.row->until = ahead.close().value_or(Time::min());
    close.row->warmup = !ahead.close() || day.warming_up();
    if (ahead.close() && close.open > Duration{}) close.values = day.forecast(ahead.open_time());
    share_close_totals(close, std::span(room).first(count));
    auto* const place = std::find_if(room.begin(), room.begin() + count,
                                     [&](const Draft& draft) { return draft.open >= close.open; });
    std::shift_right(place, room.begin() + ++count, 1);
    *place = close;
  }

  const std::span drafts = std::span(room).first(count);
  order_totals(drafts, &HorizonValues::trades);
  order_totals(drafts, &HorizonValues::volume);
  for (const auto& [row, tracker, open, values] : drafts) {
    if (values.variance && price > 0) row->volatility = std::sqrt(*values.variance);
    row->trades = values.trades;
    row->volume = values.volume;
    row->distributions = tracker != nullptr
                             ? tracker->model().distributions(values, to_seconds(open), price)
                             : day.distributions(values, to_seconds(open), price);
  }
  order_distributions(drafts, &HorizonDistributions::trades);
  order_distributions(drafts, &HorizonDistributions::volume);
}

std::shared_ptr<const VolumePath> HorizonSet::volume_path(const HorizonMoment& moment) const {
  if (!day_) return nullptr;
  const DayAhead ahead(moment);
  std::optional path = day_->model().volume_path(ahead.open_time(), ahead.close().has_value());
  return path ? std::make_shared<VolumePath>(std::move(*path)) : nullptr;
}

void HorizonSet::transfer(StateArchive& archive, Time latest_event, Time midnight,
                          const RunningTotals& now) {
  KeyedParts<Duration> parts(archive);
  for (auto& [length, bytes] : unused_) {
    if (!archive.loading()) archive(length, bytes);
  }
  const auto transfer_one = [&](Duration length, auto& tracker) {
    if (archive.loading()) tracker.start(latest_event, midnight, now);
    // A run without this horizon may have gone on since it was saved.
    if (parts.transfer(length, true, [&](StateArchive& part) { part(tracker); }) &&
        !tracker.is_level_with(now, latest_event)) {
      tracker.interrupt();
      tracker.start(latest_event, midnight, now);
    }
  };
  for (HorizonTracker& horizon : fixed_) transfer_one(horizon.horizon(), horizon);
  if (day_) transfer_one(until_close, *day_);
  if (archive.loading()) unused_ = std::move(parts.rest);
}

}  // namespace durcast::detail
