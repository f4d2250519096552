#pragma once

#include <span>
#include <vector>

#include <engine/core/calendar.hpp>

#include "core/volatility/horizon_tracker.hpp"

namespace durcast::detail {

/// The variance realised so far in 30 s returns, and the seconds over which it was.
struct ClockReading {
  double variance = 0;
  double seconds = 0;
};

/// Follows one symbol's price through time: its mid once it has quotes, and until then its trade
/// price. No return spans a gap, a close or a long silence, and none of that time counts.
class SymbolClock {
 public:
  /// `order` places its rows among other symbols'. `reads` says whether `reading` will be called.
  SymbolClock(Symbol symbol, std::size_t order, std::span<const Duration> horizons, bool reads);

  /// Takes each admitted event, and returns true if the symbol now has a price again.
  bool see(const Event& event, const Period& period, bool suspect_price) {
    const bool quote = event.kind == EventKind::quote;
    const Duration wait = event.time - latest_event_;
    if (!running_ || period.session != session_ || wait > shortest_break || (quote && !quoted_))
        [[unlikely]] {
      return see_after_pause(event, period, suspect_price);
    }
    take(event, wait, suspect_price);
    return false;
  }

  /// The price is lost, as at a gap.
  void interrupt();
  /// The same, where the sessions are from now on numbered by another calendar.
  void forget_session() {
    interrupt();
    session_ = INT64_MIN;
  }
  /// The same, where the next event is earlier than the last.
  void rewind() {
    forget_session();
    rows_from_ = {};
  }
  [[nodiscard]] bool follows_quotes() const { return quoted_; }
  /// As of the latest event.
  ClockReading reading() {
    if (running_) realised_.sample_before(latest_event_, now_.price);
    const double step = to_seconds(realised_.step());
    return {step * realised_.sums().squared, step * realised_.sums().samples};
  }

  /// Whether it has a price in this period. Where the market has hours, a silent symbol keeps its
  /// price until the close.
  [[nodiscard]] bool has_price(Time time, const Period& period, bool market_has_hours) const {
    return priced_ && !period.closed && period.session == session_ &&
           (market_has_hours || time - latest_event_ <= longest_silence());
  }
  /// Calls `visit` with each horizon's forecast at this time, which no event so far is later than.
  template <class Visit>
  void forecast(Time time, const Visit& visit) {
    if (time - latest_event_ > longest_silence()) stop();
    rows_from_ = time + Duration{1};
    const HorizonForecast begun{
        .symbol = symbol_, .time = time, .unbroken_since = started_, .latest_event = latest_event_};
    for (HorizonTracker& horizon : horizons_) {
      if (running_) horizon.advance_to(rows_from_, now_);
      visit(horizon.forecast(begun, now_));
    }
  }
  /// No forecast is due before this time.
  [[nodiscard]] Time rows_from() const { return rows_from_; }
  [[nodiscard]] Time latest_event() const { return latest_event_; }
  [[nodiscard]] bool priced() const { return priced_; }

  [[nodiscard]] Symbol symbol() const { return symbol_; }
  [[nodiscard]] std::size_t order() const { return order_; }
  [[nodiscard]] std::span<const HorizonTracker> horizons() const { return horizons_; }

  void save(StateArchive& archive);
  /// Horizons that the saved state lacks start afresh.
  void load(StateArchive& archive);

  /// It has a place in the HorizonQueue.
  bool queued = false;

 private:
  static constexpr Duration shortest_break = std::chrono::minutes{30};

  /// A silence any longer is a break. For a thin symbol, half an hour may be an ordinary wait.
  [[nodiscard]] Duration longest_silence() const {
    constexpr double most_seconds = 12 * 3600;
    return std::max(
        shortest_break,
        Duration{static_cast<std::int64_t>(1e9 * std::min(15 * mean_wait_, most_seconds))});
  }

  /// The price that the event gives, or else the latest.
  [[nodiscard]] double price_after(const Event& event, bool suspect_price) const {
    if (event.kind == EventKind::quote)
      return 0.5 * static_cast<double>(event.bid.billionths + event.ask.billionths);
    return quoted_ || suspect_price || event.price == Price::unknown()
               ? now_.price
               : static_cast<double>(event.price.billionths);
  }

  void count(const Event& event, Duration wait) {
    if (wait > Duration{}) {
      mean_wait_ += (1e-9 * static_cast<double>(wait.count()) - mean_wait_) * (1. / 64);
      latest_event_ = event.time;
    }
    ++now_.events;
    now_.trades += event.kind == EventKind::trade ? 1 : 0;
    now_.volume += event.size.billionths;
  }

  void take(const Event& event, Duration wait, bool suspect_price) {
    if (next_interval_end_ < event.time) close_intervals(event.time);
    if (const double price = price_after(event, suspect_price); price != now_.price) {
      if (reads_) realised_.sample_before(event.time, now_.price);
      for (HorizonTracker& horizon : horizons_) horizon.sample_before(event.time, now_.price);
      now_.price = price;
      ++now_.price_changes;
    }
    count(event, wait);
  }

  /// It takes a copy, so that the caller's event can stay in registers.
  bool see_after_pause(Event event, const Period& period, bool suspect_price);
  void close_intervals(Time time);
  /// Stops counting time until the next price.
  void stop();
  void transfer_shared(StateArchive& archive);

  /// It has a price, and its time is being counted. In a long silence it has only the first.
  bool priced_ = false;
  bool running_ = false;
  bool quoted_ = false;
  bool reads_;
  std::int64_t session_ = INT64_MIN;
  Time latest_event_;
  /// No horizon's interval ends sooner.
  Time next_interval_end_ = Time::max();
  double mean_wait_ = 0;
  RunningTotals now_;
  std::vector<HorizonTracker> horizons_;
  ReturnSampler<3> realised_{std::chrono::seconds{10}};

  Symbol symbol_;
  std::size_t order_;
  Time started_;
  Time midnight_;
  Time rows_from_;
  /// The session in which the price last started.
  std::int64_t priced_session_ = INT64_MIN;
};

}  // namespace durcast::detail
