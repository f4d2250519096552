#include "core/volatility/symbol_clock.hpp"

#include <algorithm>

namespace durcast::detail {
namespace {

/// No silence is an ordinary wait beyond this, and an open is no longer today's.
constexpr Duration half_a_day = std::chrono::hours{12};

}  // namespace

SymbolClock::SymbolClock(Symbol symbol, const EngineOptions& options, Duration step)
    : price_(!options.keep_bad_prints), symbol_(symbol), step_(step) {
  horizons_.reserve(options.horizons.size());
  for (const Duration horizon : options.horizons) horizons_.emplace_back(horizon);
}

Duration SymbolClock::longest_silence() const { return std::min(silence_.limit(), half_a_day); }

// A holiday shows soon after its open, since a market that is open never starts with a long pause.
bool SymbolClock::is_silent(Time time) const {
  constexpr Duration opening_delay = std::chrono::minutes{5};
  if (!awaits_first_event())
    return time - latest_event_ > LongSilence::shortest && time - latest_event_ > longest_silence();
  return time - schedule.latest_open > std::clamp(silence_.by_rate(), opening_delay, half_a_day);
}

void SymbolClock::change_price(Time time, double price) {
  short_returns_.sample_before(time, now_.price);
  long_returns_.sample_before(time, now_.price);
  for (HorizonTracker& horizon : horizons_) horizon.sample_before(time, now_.price);
  price_.move_to(time, price, [this] {
    return short_returns_.sums().squared / std::max(short_returns_.sums().samples, 1.0);
  });
  now_.price_changes += price_.level() != std::exchange(now_.price, price_.level()) ? 1 : 0;
}

bool SymbolClock::see_after_pause(Event event, const Period& period, bool suspect_price) {
  // Trades and quotes may have different clocks, and one of them may still be in the last session.
  if (period.session < session_) return false;
  const bool has_session = session_ != no_session;
  const bool new_session = period.session != std::exchange(session_, period.session);
  const bool first_quote = event.kind == EventKind::quote && !quoted_;
  const Duration wait = event.time - latest_event_;
  const bool too_long = !new_session && wait > LongSilence::shortest && wait > longest_silence();
  if (running_ && !new_session && !first_quote && !too_long) {
    take(event, wait, suspect_price);
    return false;
  }
  if (too_long) silence_.see_long();
  interrupt();
  const bool open_has_row = awaits_first_event() && event.time - schedule.latest_open < half_a_day;
  schedule.reopened = schedule.reopened || (new_session && has_session && !open_has_row);
  quoted_ = event.kind == EventKind::quote || (quoted_ && !new_session);
  latest_event_ = event.time;
  count(event);
  const std::optional<double> price = price_in(event, suspect_price);
  if (!price) return false;

  running_ = true;
  started_ = event.time;
  midnight_ = period.midnight;
  price_.start(event.time, *price);
  now_.price = price_.level();
  short_returns_.start(event.time, now_.price);
  long_returns_.start(event.time, now_.price);
  std::optional<Duration> since_open;
  if (std::exchange(priced_session_, session_) != session_)
    since_open = open_has_row ? event.time - schedule.latest_open : Duration{};
  for (HorizonTracker& horizon : horizons_) horizon.start(event.time, midnight_, now_, since_open);
  close_intervals(event.time);
  return true;
}

void SymbolClock::set_regular_hours(const std::optional<RegularHours>& hours) {
  for (HorizonTracker& horizon : horizons_) horizon.set_regular_hours(hours);
}

void SymbolClock::stand_by(Time time, const Period& period) {
  interrupt();
  for (HorizonTracker& horizon : horizons_)
    horizon.start(time, period.midnight, now_, time - schedule.latest_open);
}

void SymbolClock::close_intervals(Time time) {
  next_interval_end_ = Time::max();
  for (HorizonTracker& horizon : horizons_) {
    horizon.advance_to(time, now_);
    next_interval_end_ = std::min(next_interval_end_, horizon.interval_end());
  }
}

ClockReading SymbolClock::reading() {
  if (running_) {
    short_returns_.sample_before(latest_event_, now_.price);
    long_returns_.sample_before(latest_event_, now_.price);
  }
  const double step = to_seconds(short_returns_.step());
  return {step * short_returns_.sums().squared,
          to_seconds(long_returns_.step()) * long_returns_.sums().squared,
          step * short_returns_.sums().samples};
}

void SymbolClock::interrupt() {
  if (!running_) return;
  reading();  // It takes the samples up to the last event.
  running_ = false;
  for (HorizonTracker& horizon : horizons_) horizon.interrupt();
}

void SymbolClock::forget_session() {
  interrupt();
  session_ = no_session;
  schedule = {.rows_from = schedule.rows_from};
}

void SymbolClock::rewind() {
  forget_session();
  schedule = {};
}

void SymbolClock::transfer_shared(StateArchive& archive) {
  archive(running_, quoted_, session_, latest_event_, silence_, price_, now_, short_returns_,
          long_returns_, started_, midnight_, priced_session_, schedule.rows_from,
          schedule.next_open, schedule.latest_open, schedule.silent_opens, schedule.awake,
          schedule.reopened);
  archive.require(std::ranges::all_of(std::array{latest_event_, midnight_, schedule.rows_from,
                                                 schedule.latest_open},
                                      is_plausible) &&
                  (schedule.next_open == Time::max() || is_plausible(schedule.next_open)));
}

void SymbolClock::transfer(StateArchive& archive) {
  transfer_part(archive, [this](StateArchive& part) { transfer_shared(part); });
  transfer_part(archive, [this](StateArchive& part) { transfer_horizons(part); });
}

void SymbolClock::load_format_1(StateArchive& archive) {
  double mean_wait = 0;
  archive(schedule.awake, running_, quoted_, session_, latest_event_, mean_wait, now_,
          short_returns_, started_, midnight_, schedule.rows_from, priced_session_);
  archive.require(
      std::ranges::all_of(std::array{latest_event_, midnight_, schedule.rows_from}, is_plausible) &&
      mean_wait >= 0 && mean_wait < 1e9);
  // Its mean was one of about so many waits.
  for (int i = 0; i < 64; ++i) silence_.see(Duration{std::llround(1e9 * mean_wait)});
  price_.start(latest_event_, now_.price);
  const bool has_short_returns = load_value<bool>(archive);
  if (!has_short_returns) short_returns_.start(latest_event_, now_.price);
  // The readings of the two must start level with each other.
  long_returns_.start(latest_event_, now_.price);
  long_returns_.assume_variance(to_seconds(short_returns_.step()) * short_returns_.sums().squared);
  transfer_horizons(archive);
}

void SymbolClock::transfer_horizons(StateArchive& archive) {
  KeyedParts<Duration> parts(archive);
  for (auto& [length, bytes] : unused_horizons_) {
    if (!archive.loading()) archive(length, bytes);
  }
  for (HorizonTracker& horizon : horizons_) {
    if (archive.loading()) horizon.start(latest_event_, midnight_, now_, {});
    // A run without this horizon may have gone on since it was saved.
    if (parts.transfer(horizon.horizon(), true, [&](StateArchive& part) { part(horizon); }) &&
        !horizon.is_level_with(now_, latest_event_)) {
      horizon.interrupt();
      horizon.start(latest_event_, midnight_, now_, {});
    }
  }
  if (!archive.loading()) return;
  unused_horizons_ = std::move(parts.rest);
  // Rows for the time before this are not made up for, if horizons were off.
  schedule.rows_from = std::max(schedule.rows_from, latest_event_);
  if (schedule.next_open < schedule.rows_from) schedule.next_open = Time::max();
  if (running_) close_intervals(latest_event_);
}

}  // namespace durcast::detail
