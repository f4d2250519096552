#include "core/volatility/symbol_clock.hpp"

#include <algorithm>

namespace durcast::detail {
namespace {

/// A silence longer than this is never an ordinary wait, and an older open is not today's.
constexpr Duration half_a_day = std::chrono::hours{12};

}  // namespace

SymbolClock::SymbolClock(Symbol symbol, const EngineOptions& options, Duration step)
    : price_(!options.keep_bad_prints), horizons_(options), symbol_(symbol), step_(step) {
  published_.rows.reserve(options.horizons.size());
  published_.judges.reserve(options.horizons.size());
  for (const Duration horizon : options.horizons)
    published_.judges.emplace_back(symbol, horizon, options);
}

Duration SymbolClock::longest_silence() const { return std::min(silence_.limit(), half_a_day); }

// After an open the limit is shorter, since a long pause there means a holiday.
bool SymbolClock::is_silent(Time time) const {
  constexpr Duration opening_delay = std::chrono::minutes{5};
  if (!awaits_first_event())
    return time - latest_event_ > LongSilence::shortest && time - latest_event_ > longest_silence();
  return time - schedule.latest_open > std::clamp(silence_.by_rate(), opening_delay, half_a_day);
}

void SymbolClock::change_price(Time time, double price) {
  short_returns_.sample_before(time, now_.price);
  long_returns_.sample_before(time, now_.price);
  for (HorizonTracker& horizon : horizons_.fixed()) horizon.sample_before(time, now_.price);
  price_.move_to(time, price, [this] {
    return short_returns_.sums().squared / std::max(short_returns_.sums().samples, 1.0);
  });
  now_.price_changes += price_.level() != std::exchange(now_.price, price_.level()) ? 1 : 0;
  now_.market_price = price;
}

bool SymbolClock::observe_after_pause(Event event, const Period& period, bool suspect_price) {
  // Trades and quotes may be stamped by different sources, and one may still be in the last
  // session.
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
  if (too_long) silence_.note_long_silence();
  interrupt_at(event.time);
  const bool open_has_row = awaits_first_event() && event.time - schedule.latest_open < half_a_day;
  schedule.reopened = schedule.reopened || (new_session && has_session && !open_has_row);
  quoted_ = event.kind == EventKind::quote || (quoted_ && !new_session);
  latest_event_ = event.time;
  RunningTotals before = now_;
  count(event);
  const std::optional<double> price = price_in(event, suspect_price);
  if (!price) return false;

  running_ = true;
  started_ = event.time;
  midnight_ = period.midnight;
  price_.start(event.time, *price);
  before.price = now_.price = price_.level();
  before.market_price = now_.market_price = *price;
  short_returns_.start(event.time, now_.price);
  long_returns_.start(event.time, now_.price);
  start_horizons(open_has_row, before);
  return true;
}

void SymbolClock::start_horizons(bool open_has_row, const RunningTotals& before) {
  const Time time = latest_event_;
  const bool opens = std::exchange(priced_session_, session_) != session_;
  std::optional<Duration> since_open;
  if (opens) since_open = open_has_row ? time - schedule.latest_open : Duration{};
  for (HorizonTracker& horizon : horizons_.fixed())
    horizon.start(time, midnight_, now_, since_open);
  if (std::optional<DayTracker>& day = horizons_.day()) {
    const Time open = open_has_row ? schedule.latest_open : day->next_open();
    if (opens && open <= time && time - open <= longest_silence()) {
      day->start(open, midnight_, before);
      day->advance_to(time, before);
    } else {
      day->start(time, midnight_, now_);
    }
  }
  close_intervals(time);
}

void SymbolClock::stand_by(Time time, const KnownHours& hours) {
  interrupt_at(time);
  const Time midnight = hours.calendar().period_at(time).midnight;
  for (HorizonTracker& horizon : horizons_.fixed())
    horizon.start(time, midnight, now_, time - schedule.latest_open);
  if (std::optional<DayTracker>& day = horizons_.day())
    day->start(schedule.latest_open, midnight, now_);
  horizons_.set_hours(time, hours);
}

void SymbolClock::close_intervals(Time time) {
  next_interval_end_ = horizons_.advance_to(time, now_);
  settle_rows(time);
  for (const HorizonJudge& judge : judges())
    next_interval_end_ = std::min(next_interval_end_, judge.due());
}

// A row that ends in a silence far beyond the symbol's rate may have met an outage, or a closure
// not yet found. Such a row says nothing about calibration, so it is not scored.
void SymbolClock::settle_rows(Time time) {
  constexpr std::chrono::minutes shortest_outage{2};
  for (HorizonJudge& judge : judges()) {
    if (judge.due() >= time) continue;
    const Duration silence = judge.due() - latest_event_;
    silence > shortest_outage&& silence > silence_.by_rate() ? judge.cancel() : judge.settle(now_);
  }
}

void SymbolClock::begin_rows(Time time, std::span<HorizonForecast> rows) const {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Duration horizon = horizons_.lengths()[i];
    rows[i] = {.symbol = symbol_,
               .time = time,
               .horizon = horizon,
               .until = Time::min(),
               .price = price_.price() / 1e9,
               .unbroken_since = started_,
               .latest_event = latest_event_};
  }
}

void SymbolClock::forecast(const HorizonMoment& moment, std::span<HorizonForecast> rows) {
  if (awaits_first_event()) stand_by(std::max(moment.time, schedule.latest_open), moment.hours);
  if (running_) close_intervals(moment.time + Duration{1});
  begin_rows(moment.time, rows);
  horizons_.forecast(moment, price_.price(), rows);
}

std::span<const HorizonForecast> SymbolClock::publish(const HorizonMoment& moment) {
  std::vector<HorizonForecast>& rows = published_.rows;
  rows.resize(judges().size());
  forecast(moment, rows);
  for (std::size_t i = 0; running_ && i < rows.size(); ++i) {
    judges()[i].offer(rows[i], now_);
    next_interval_end_ = std::min(next_interval_end_, judges()[i].due());
  }
  return rows;
}

std::vector<HorizonView> SymbolClock::views() {
  std::vector<HorizonView> all(judges().size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    HorizonView& view = all[i];
    view.horizon = horizons_.lengths()[i];
    if (!published_.rows.empty()) view.latest = published_.rows[i];
    view.on_clock = horizons_.clock_check(view.horizon);
    judges()[i].visit([&view](const HorizonDiagnostics& one) { view.diagnostics.push_back(one); });
  }
  return all;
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
  reading();  // Takes the samples up to the last event.
  running_ = false;
  horizons_.interrupt();
  for (HorizonJudge& judge : judges()) judge.cancel();
}

void SymbolClock::interrupt_at(Time time) {
  std::optional<DayTracker>& day = horizons_.day();
  if (running_ && day && day->stretch_end() <= time &&
      day->stretch_end() - latest_event_ <= longest_silence()) {
    close_intervals(day->stretch_end() + Duration{1});
    day->finish_stretch(now_);
  }
  interrupt();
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
  if (!archive.loading() || !archive.exhausted()) archive(now_.spread);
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
  // Format 1 stored only a mean of about 64 waits, so that many are replayed.
  for (int i = 0; i < 64; ++i) silence_.see(Duration{std::llround(1e9 * mean_wait)});
  price_.start(latest_event_, now_.price);
  const bool has_short_returns = load_value<bool>(archive);
  if (!has_short_returns) short_returns_.start(latest_event_, now_.price);
  // The long returns must start with the variance that the short returns have accumulated.
  long_returns_.start(latest_event_, now_.price);
  long_returns_.assume_variance(to_seconds(short_returns_.step()) * short_returns_.sums().squared);
  transfer_horizons(archive);
}

void SymbolClock::transfer_horizons(StateArchive& archive) {
  now_.market_price = price_.price();
  horizons_.transfer(archive, latest_event_, midnight_, now_);
  if (!archive.loading()) return;
  // If the saved run had no horizons, the rows that it missed are not made now.
  schedule.rows_from = std::max(schedule.rows_from, latest_event_);
  if (schedule.next_open < schedule.rows_from) schedule.next_open = Time::max();
  if (running_) close_intervals(latest_event_);
}

void SymbolClock::transfer_judges(StateArchive& archive) {
  KeyedParts<Duration> parts(archive);
  for (std::size_t i = 0; i < judges().size(); ++i) {
    HorizonJudge& judge = judges()[i];
    if (!parts.transfer(horizons_.lengths()[i], true, [&](StateArchive& part) { part(judge); }))
      continue;
    // A run without horizons may have gone on past the row's end.
    if (!running_ || judge.due() < latest_event_) judge.cancel();
    next_interval_end_ = std::min(next_interval_end_, judge.due());
  }
}

}  // namespace durcast::detail
