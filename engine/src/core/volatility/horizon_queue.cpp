#include "core/volatility/horizon_queue.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/slot.hpp>

namespace durcast::detail {

Duration checked_horizon_step(const EngineOptions& options) {
  const auto check = [](std::string_view option, Duration length, Duration least) {
    if (length >= least && length <= max_horizon &&
        length % std::chrono::milliseconds{1} == Duration{})
      return;
    throw std::invalid_argument(
        fmt::format("{} must be from {:g} s to {:g} h, in whole milliseconds", option,
                    to_seconds(least), to_seconds(max_horizon) / 3600));
  };
  const std::vector<Duration>& horizons = options.horizons;
  for (const Duration horizon : horizons) {
    check("--horizon", horizon, min_horizon);
    if (std::ranges::count(horizons, horizon) > 1) {
      throw std::invalid_argument(
          fmt::format("--horizon {:g} s is given twice", to_seconds(horizon)));
    }
  }
  if (horizons.size() > max_horizons) {
    throw std::invalid_argument(fmt::format("there may be up to {} of --horizon", max_horizons));
  }
  if (options.horizon_every == Duration{})
    return horizons.empty() ? Duration{} : std::ranges::min(horizons);
  if (horizons.empty()) throw std::invalid_argument("--horizon-every needs --horizon");
  check("--horizon-every", options.horizon_every, min_horizon_step);
  return options.horizon_every;
}

void HorizonQueue::add(SymbolClock& clock, std::size_t order) {
  if (step_ > Duration{})
    slot(places_, clock.symbol().index()) = entries_.insert({Time::max(), order, &clock}).first;
}

void HorizonQueue::remove(const SymbolClock& clock) {
  if (step_ == Duration{}) return;
  entries_.erase(places_[clock.symbol().index()]);
  next_due_ = entries_.empty() ? Time::max() : entries_.begin()->due;
}

void HorizonQueue::start(SymbolClock& clock) {
  SymbolClock::Schedule& schedule = clock.schedule;
  const Time time = clock.latest_event();
  schedule.awake = true;
  schedule.silent_opens = 0;
  schedule.rows_from = schedule.rows_from == Time{} ? time : std::max(schedule.rows_from, time);
  if (step_ == Duration{}) return;
  clock.set_regular_hours(hours_->regular_hours());
  // An open that the hours did not foresee has its row as soon as it shows.
  const Time next_second = std::chrono::ceil<std::chrono::seconds>(schedule.rows_from);
  schedule.next_open = std::exchange(schedule.reopened, false) || schedule.next_open == next_second
                           ? next_second
                           : hours_->next_open(schedule.rows_from - Duration{1});
  reschedule(clock);
}

void HorizonQueue::reschedule(SymbolClock& clock) {
  if (step_ == Duration{}) return;
  const SymbolClock::Schedule& schedule = clock.schedule;
  auto& place = places_[clock.symbol().index()];
  auto node = entries_.extract(place);
  node.value().due = std::min(
      schedule.next_open, schedule.awake ? next_multiple(schedule.rows_from, step_) : Time::max());
  // Symbols take turns, so it usually goes last.
  place = entries_.insert(entries_.end(), std::move(node));
  next_due_ = entries_.begin()->due;
}

void HorizonQueue::pass_open(SymbolClock& clock, Time time) const {
  // A symbol that has missed so many opens is taken to have gone.
  constexpr std::uint32_t most_silent_opens = 5;
  SymbolClock::Schedule& schedule = clock.schedule;
  // Hours that were found may have changed since this open was foreseen.
  if (hours_->next_open(time - Duration{1}) == time && clock.latest_event() < time) {
    schedule.latest_open = time;
    schedule.awake = true;
    ++schedule.silent_opens;
  }
  schedule.next_open =
      schedule.silent_opens < most_silent_opens ? hours_->next_open(time) : Time::max();
}

// Found hours can be wrong for a day, as when the clocks change. Closing prints do not show that.
bool HorizonQueue::trades_after_hours(const SymbolClock& clock, Time time) const {
  const Time latest = clock.latest_event();
  return time - latest <= RecurringClosures::Slots{1} && period_.hours_unknown &&
         !hours_->is_open(latest - std::chrono::minutes{1}) && !hours_->is_open(latest);
}

void HorizonQueue::report_next(const std::function<void(const HorizonForecast&)>& visit) {
  const Time time = next_due_;
  SymbolClock& clock = *entries_.begin()->clock;
  SymbolClock::Schedule& schedule = clock.schedule;
  if (!period_.contains(time)) period_ = hours_->calendar().period_at(time);
  if (time == schedule.next_open) pass_open(clock, time);
  schedule.rows_from = time + Duration{1};

  // A session includes the instant of its close, which has no row.
  const bool open = hours_->is_open(time) && hours_->is_open(schedule.rows_from);
  const bool priced = clock.awaits_first_event() ||
                      (clock.priced() && clock.session() == hours_->session_at(time, period_));
  schedule.awake = schedule.awake && priced && !period_.closed && !clock.is_silent(time) &&
                   (open || trades_after_hours(clock, time));
  if (schedule.awake) {
    const auto open_time = [&](Duration horizon) {
      return open ? hours_->open_time(time, time + horizon)
                  : MarketHours::OpenTime{horizon, time + horizon};
    };
    clock.forecast(time, period_, open_time, visit);
  } else {
    // An event that comes before the next open then starts the rows again.
    clock.interrupt();
    if (schedule.next_open != Time::max() || clock.latest_event() >= schedule.latest_open)
      schedule.next_open = hours_->next_open(time);
  }
  reschedule(clock);
}

}  // namespace durcast::detail
