#pragma once

#include <span>
#include <vector>

#include <engine/core/market_hours.hpp>

#include "core/saved/keyed_parts.hpp"
#include "core/volatility/horizon_tracker.hpp"
#include "core/volatility/price_index.hpp"

namespace durcast::detail {

/// Follows one symbol's price through time: its mid once it has quotes, and until then its trade
/// price. No return spans a gap, a close or a long silence, and none of that time counts.
class SymbolClock {
 public:
  /// When its horizon rows are due. The functions of horizon_schedule.hpp keep this.
  struct Schedule {
    /// No row is due before this time.
    Time rows_from;
    /// The open that is to have a row, and the latest that has had one.
    Time next_open = Time::max();
    Time latest_open;
    /// How many opens have passed since its last event.
    std::uint32_t silent_opens = 0;
    /// It has rows at each step, and not only at the next open.
    bool awake = false;
    /// Its price has started in a new session, whose first row is still to come.
    bool reopened = false;
  };

  /// `step` is that of its horizon rows.
  SymbolClock(Symbol symbol, const EngineOptions& options, Duration step);

  /// Takes each admitted event, and returns true if the symbol now has a price again.
  bool see(const Event& event, const Period& period, bool suspect_price) {
    const bool quote = event.kind == EventKind::quote;
    const Duration wait = event.time - latest_event_;
    if (!running_ || period.session != session_ || wait > LongSilence::shortest ||
        (quote && !quoted_)) [[unlikely]] {
      return see_after_pause(event, period, suspect_price);
    }
    take(event, wait, suspect_price);
    return false;
  }

  void set_regular_hours(const std::optional<RegularHours>& hours);
  /// The price is lost, as at a gap.
  void interrupt();
  /// The same, where the sessions are from now on numbered in another way.
  void forget_session();
  /// The same, where the next event is earlier than the last.
  void rewind();
  [[nodiscard]] bool follows_quotes() const { return quoted_; }
  /// As of the latest event.
  ClockReading reading();

  /// Whether the symbol has been silent at this time for too long to be forecast.
  [[nodiscard]] bool is_silent(Time time) const;
  /// Whether the market has opened since its latest event.
  [[nodiscard]] bool awaits_first_event() const { return schedule.latest_open > latest_event_; }
  /// Calls `visit` with each horizon's forecast at this time, which no event so far is later than.
  /// `open_time` gives the open part of a horizon that starts then.
  template <class OpenTime, class Visit>
  void forecast(Time time, const Period& period, const OpenTime& open_time, const Visit& visit) {
    if (awaits_first_event()) stand_by(time, period);
    const HorizonForecast begun{
        .symbol = symbol_, .time = time, .unbroken_since = started_, .latest_event = latest_event_};
    for (HorizonTracker& horizon : horizons_) {
      if (running_) horizon.advance_to(time + Duration{1}, now_);
      visit(horizon.forecast(begun, open_time(horizon.horizon()), price_.price() > 0));
    }
  }
  [[nodiscard]] Time latest_event() const { return latest_event_; }
  [[nodiscard]] bool priced() const { return running_; }
  [[nodiscard]] std::int64_t session() const { return session_; }

  [[nodiscard]] Duration step() const { return step_; }
  [[nodiscard]] std::span<const HorizonTracker> horizons() const { return horizons_; }

  /// It has two parts: what the horizons share, and a list of their lengths and states. Horizons
  /// that the saved state lacks start afresh, and those that it alone has are kept.
  void transfer(StateArchive& archive);
  /// Loads snapshot format 1.
  void load_format_1(StateArchive& archive);

  Schedule schedule;

 private:
  /// The price that the event gives, if it gives one.
  [[nodiscard]] std::optional<double> price_in(const Event& event, bool suspect_price) const {
    if (event.kind == EventKind::quote)
      return 0.5 * static_cast<double>(event.bid.billionths + event.ask.billionths);
    if (quoted_ || suspect_price || event.price == Price::unknown()) return {};
    return static_cast<double>(event.price.billionths);
  }

  void count(const Event& event) {
    ++now_.events;
    now_.trades += event.kind == EventKind::trade ? 1 : 0;
    now_.volume += event.size.billionths;
  }

  void take(const Event& event, Duration wait, bool suspect_price) {
    if (next_interval_end_ < event.time) close_intervals(event.time);
    if (const auto price = price_in(event, suspect_price); price && *price != price_.price())
      change_price(event.time, *price);
    if (wait > Duration{}) {
      silence_.see(wait);
      latest_event_ = event.time;
    }
    count(event);
  }

  void change_price(Time time, double price);
  /// It takes a copy, so that the caller's event can stay in registers.
  bool see_after_pause(Event event, const Period& period, bool suspect_price);
  /// A silence any longer is a break. For a thin symbol, half an hour may be an ordinary wait.
  [[nodiscard]] Duration longest_silence() const;
  /// Sets the horizons to a time of day at which the market is open, and there is no price yet.
  void stand_by(Time time, const Period& period);
  void close_intervals(Time time);
  void transfer_shared(StateArchive& archive);
  void transfer_horizons(StateArchive& archive);

  /// It has a price, and its time is being counted.
  bool running_ = false;
  bool quoted_ = false;
  std::int64_t session_ = no_session;
  Time latest_event_;
  /// No horizon's interval ends sooner.
  Time next_interval_end_ = Time::max();
  LongSilence silence_;
  PriceIndex price_;
  RunningTotals now_;
  std::vector<HorizonTracker> horizons_;
  /// Returns over 30 seconds, and long ones.
  ReturnSampler<3> short_returns_{std::chrono::seconds{10}};
  ReturnSampler<6> long_returns_{ClockReading::long_return / 6};

  Symbol symbol_;
  Duration step_;
  Time started_;
  Time midnight_;
  /// The session in which the price last started.
  std::int64_t priced_session_ = no_session;
  /// The saved state of horizons that this run lacks.
  KeyedParts<Duration>::List unused_horizons_;
};

}  // namespace durcast::detail
