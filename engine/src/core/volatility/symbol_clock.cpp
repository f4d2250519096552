#include "core/volatility/symbol_clock.hpp"

#include <algorithm>

namespace durcast::detail {

SymbolClock::SymbolClock(Symbol symbol, std::size_t order, std::span<const Duration> horizons,
                         bool reads)
    : reads_(reads), symbol_(symbol), order_(order) {
  horizons_.reserve(horizons.size());
  for (const Duration horizon : horizons) horizons_.emplace_back(horizon);
}

bool SymbolClock::see_after_pause(Event event, const Period& period, bool suspect_price) {
  // Trades and quotes may have different clocks, and one of them may still be in the last session.
  if (period.session < session_) return false;
  const bool new_session = period.session != std::exchange(session_, period.session);
  const bool first_quote = event.kind == EventKind::quote && !quoted_;
  const Duration wait = event.time - latest_event_;
  if (running_ && !new_session && !first_quote && wait <= longest_silence()) {
    take(event, wait, suspect_price);
    return false;
  }
  interrupt();
  quoted_ = event.kind == EventKind::quote || (quoted_ && !new_session);
  // A break counts as the longest silence, so that a symbol that is always so slow raises its
  // limit.
  const Duration counted =
      now_.events == 0 || new_session ? Duration{} : std::min(wait, longest_silence());
  now_.price = 0;
  now_.price = price_after(event, suspect_price);
  count(event, counted);
  latest_event_ = event.time;
  if (now_.price == 0) return false;

  priced_ = running_ = true;
  started_ = event.time;
  midnight_ = period.midnight;
  rows_from_ = rows_from_ == Time{} ? event.time : std::max(rows_from_, event.time);
  realised_.start(event.time, now_.price);
  const bool opens = std::exchange(priced_session_, session_) != session_;
  for (HorizonTracker& horizon : horizons_) horizon.start(event.time, midnight_, now_, opens);
  close_intervals(event.time);
  return true;
}

void SymbolClock::close_intervals(Time time) {
  next_interval_end_ = Time::max();
  for (HorizonTracker& horizon : horizons_) {
    horizon.advance_to(time, now_);
    next_interval_end_ = std::min(next_interval_end_, horizon.interval_end());
  }
}

void SymbolClock::stop() {
  if (!std::exchange(running_, false)) return;
  if (reads_) realised_.sample_before(latest_event_, now_.price);
  for (HorizonTracker& horizon : horizons_) horizon.interrupt();
}

void SymbolClock::interrupt() {
  stop();
  priced_ = false;
}

void SymbolClock::transfer_shared(StateArchive& archive) {
  archive(priced_, running_, quoted_, session_, latest_event_, mean_wait_, now_, realised_,
          started_, midnight_, rows_from_, priced_session_);
  archive.require(
      std::ranges::all_of(std::array{latest_event_, midnight_, rows_from_}, is_plausible) &&
      mean_wait_ >= 0);
}

void SymbolClock::save(StateArchive& archive) {
  transfer_shared(archive);
  archive(reads_);
  for (HorizonTracker& horizon : horizons_) {
    save_values(archive, horizon.horizon());
    save_part(archive, [&](StateArchive& part) { part(horizon); });
  }
}

void SymbolClock::load(StateArchive& archive) {
  transfer_shared(archive);
  if (!load_value<bool>(archive)) realised_.start(latest_event_, now_.price);
  for (HorizonTracker& horizon : horizons_) horizon.start(latest_event_, midnight_, now_, false);
  while (!archive.exhausted()) {
    const auto found =
        std::ranges::find(horizons_, load_value<Duration>(archive), &HorizonTracker::horizon);
    load_part(archive, found != horizons_.end(), [&](StateArchive& part) {
      part(*found);
      part.require(!running_ || found->interval_end() >= latest_event_);
    });
  }
  // Rows for the time before this are not made up for, if horizons were off.
  rows_from_ = std::max(rows_from_, latest_event_);
  if (running_) close_intervals(latest_event_);
}

}  // namespace durcast::detail
