#include "core/volatility/horizon_schedule.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>

namespace durcast::detail {
namespace {

/// A symbol that has missed this many opens is assumed to have stopped trading.
constexpr std::uint32_t most_silent_opens = 5;

void pass_open(SymbolClock& clock, const KnownHours& hours, Time time) {
  SymbolClock::Schedule& schedule = clock.schedule;
  // Hours that were found may have changed since this open was foreseen.
  if (hours.next_open(time - Duration{1}) == time && clock.latest_event() < time) {
    schedule.latest_open = time;
    schedule.awake = true;
    ++schedule.silent_opens;
  }
  schedule.next_open =
      schedule.silent_opens < most_silent_opens ? hours.next_open(time) : Time::max();
}

// Whether the symbol still trades in hours that were found closed. Those can be wrong for a day, as
// when daylight saving changes. Closing prints, in the minute after the close, do not count.
bool trades_after_hours(const SymbolClock& clock, const KnownHours& hours, Time time) {
  const Time latest = clock.latest_event();
  return time - latest <= RecurringClosures::Slots{1} &&
         !hours.is_open(latest - std::chrono::minutes{1}) && !hours.is_open(latest);
}

/// Sets `schedule.latest_open` to the latest open since the symbol's last event or, in a closed
/// market, to the next open. Returns false if there is none, or the symbol has been silent too long
/// since.
bool await_open(SymbolClock& clock, const KnownHours& hours, Time time, const RestOfDay& rest) {
  if (rest.count == 0) return false;
  const Time from = rest.stretches.front().open;
  Time open = clock.latest_event();
  for (std::uint32_t missed = 0;; ++missed) {
    const Time next = hours.next_open(open);
    if (next > from) break;
    if (missed == most_silent_opens) return false;
    open = next;
  }
  if (open == clock.latest_event()) return false;
  clock.schedule.latest_open = open;
  return !clock.is_silent(time);
}

}  // namespace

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
    if (horizon != until_close) check("`horizons`", horizon, min_horizon);
    if (std::ranges::count(horizons, horizon) > 1) {
      throw std::invalid_argument(
          fmt::format("`horizons={}` is given twice", horizon_name(horizon)));
    }
  }
  if (horizons.size() > max_horizons) {
    throw std::invalid_argument(fmt::format("there may be up to {} of `horizons`", max_horizons));
  }
  if (options.horizon_every == Duration{}) {
    const Duration shortest = horizons.empty() ? Duration{} : std::ranges::min(horizons);
    return shortest == until_close ? std::chrono::minutes{1} : shortest;
  }
  if (horizons.empty()) throw std::invalid_argument("`horizon_every` needs `horizons`");
  check("`horizon_every`", options.horizon_every, min_horizon_step);
  return options.horizon_every;
}

void start_horizon_rows(SymbolClock& clock, const KnownHours& hours) {
  SymbolClock::Schedule& schedule = clock.schedule;
  const Time time = clock.latest_event();
  schedule.awake = true;
  schedule.silent_opens = 0;
  schedule.rows_from = schedule.rows_from == Time{} ? time : std::max(schedule.rows_from, time);
  clock.set_hours(hours);
  if (clock.horizons().lengths().empty()) return;
  // An open that the hours did not foresee gets its row at the next whole second.
  const Time next_second = std::chrono::ceil<std::chrono::seconds>(schedule.rows_from);
  schedule.next_open = std::exchange(schedule.reopened, false) || schedule.next_open == next_second
                           ? next_second
                           : hours.next_open(schedule.rows_from - Duration{1});
}

Time horizon_rows_due(const SymbolClock& clock) {
  const SymbolClock::Schedule& schedule = clock.schedule;
  if (clock.horizons().lengths().empty()) return Time::max();
  return std::min(schedule.next_open,
                  schedule.awake ? next_multiple(schedule.rows_from, clock.step()) : Time::max());
}

std::span<const HorizonForecast> make_horizon_rows(SymbolClock& clock, const KnownHours& hours,
                                                   const Period& period) {
  const Time time = horizon_rows_due(clock);
  SymbolClock::Schedule& schedule = clock.schedule;
  if (time == schedule.next_open) pass_open(clock, hours, time);
  schedule.rows_from = time + Duration{1};

  // A session includes the instant of its close, which has no row.
  const bool open = hours.is_open(time) && hours.is_open(schedule.rows_from);
  const bool priced = clock.awaits_first_event() ||
                      (clock.priced() && clock.session() == hours.session_at(time, period));
  schedule.awake = schedule.awake && priced && !period.closed && !clock.is_silent(time) &&
                   (open || (period.hours_unknown && trades_after_hours(clock, hours, time)));
  if (schedule.awake) return clock.publish({time, hours, !open});
  // An event that comes before the next open then starts the rows again.
  clock.interrupt_at(time);
  if (schedule.next_open != Time::max() || clock.latest_event() >= schedule.latest_open)
    schedule.next_open = hours.next_open(time);
  return {};
}

std::vector<HorizonForecast> rows_at(SymbolClock& copy, const KnownHours& hours,
                                     const Period& period, Time time, const RestOfDay& rest,
                                     std::shared_ptr<const VolumePath>& volume) {
  std::vector<HorizonForecast> rows(copy.horizons().lengths().size());
  const bool open = hours.is_open(time);
  bool goes_on = copy.priced() && copy.session() == hours.session_at(time, period);
  if (goes_on && period.hours_unknown) {
    // A closure that is found gets its session number only from the tick that ends it.
    goes_on =
        open ? hours.next_open(copy.latest_event()) > time : trades_after_hours(copy, hours, time);
  } else {
    goes_on = goes_on && open;
  }
  if (goes_on ? copy.is_silent(time) : !await_open(copy, hours, time, rest)) {
    copy.begin_rows(time, rows);
    return rows;
  }
  const HorizonMoment moment{time, hours, goes_on && !open, &rest};
  copy.forecast(moment, rows);
  volume = copy.horizons().volume_path(moment);
  return rows;
}

}  // namespace durcast::detail
