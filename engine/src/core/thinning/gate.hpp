#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include <engine/core/calendar.hpp>
#include <feeds/trade_ids.hpp>

#include "core/thinning/price_check.hpp"

namespace durcast::detail {

/// What the gate reports about an event. One event may give several actions.
enum class Action : std::uint8_t {
  /// The event is in order and sane, so feed time may advance to its stamp.
  clock,
  /// The event is a trade or a quote in session.
  tick,
  /// The unchecked event, for the symbol's opening window, which has a separate gate.
  window,
  /// The event is notice of a gap.
  gap,
  /// Trade ids have started again, or stamps have come back from a false step backwards.
  lost,
  /// The stamps before this event were false, and too far ahead.
  rewound,
  /// The event is the symbol's first after a closure that was found.
  reopened,
  /// The event is a covariate's value, which counts whatever the hours are.
  covariate
};

/// Lets through one symbol's events that are in order, in session and sane.
class Gate {
 public:
  /// Fast path: admits the leading events that are plain, and returns how many. Plain events are
  /// ticks of one symbol, in [begin, end), in order and with sound prices and ids. Nearly all are.
  std::size_t admit_plain(std::span<const Event> events, Time begin, Time end) {
    const Symbol symbol = events.front().symbol;
    const Event* event = events.data();
    for (; event != events.data() + events.size(); ++event) {
      const Time time = event->time;
      if (event->symbol != symbol || time < begin || time >= end) break;
      if (event->kind == EventKind::trade) {
        if (event->trade_id != 0 && event->trade_id <= trade_ids_.last) break;
        if (!clocks_[0].try_plain(*event)) break;
        trade_ids_.last = std::max(trade_ids_.last, event->trade_id);
      } else if (event->kind != EventKind::quote || !clocks_[1].try_plain(*event)) {
        break;
      }
    }
    return event - events.data();
  }

  /// Returns true for a tick that is in order and sane, though it is counted as skipped if its
  /// period is closed. Any other tick is counted as skipped. `on_break` gets each break that no
  /// spell may span.
  template <class OnBreak>
  bool admit(const Event& event, const Period& period, EventCounts& counts,
             const OnBreak& on_break) {
    if (event.kind == EventKind::gap) [[unlikely]] {
      // A feed may repeat its last tick when it connects again, and that must not open a spell.
      for (Clock& clock : clocks_) {
        if (event.cause == GapCause::disconnect && clock.latest != Time::min())
          clock.latest += Duration{1};
      }
      on_break(Action::gap);
      return false;
    }
    const auto skip = [&counts](SkipReason reason) {
      ++counts.skipped[static_cast<std::size_t>(reason)];
      return false;
    };
    const bool trade = event.kind == EventKind::trade;
    Clock& clock = clocks_[trade ? 0 : 1];
    if (event.time < clock.latest && shows_false_leap(clock, event.time)) [[unlikely]] {
      rewind(clock);
      on_break(Action::rewound);
    }
    if (trade && event.trade_id != 0) {
      const IdOrder order = trade_ids_.see(event.trade_id, event.time > clock.latest);
      if (order == IdOrder::resent) return skip(SkipReason::resent_trade);
      if (order == IdOrder::restarted) on_break(Action::lost);
    }
    if (event.time < clock.latest) return skip(SkipReason::out_of_order);
    if (const auto fault = clock.prices.fault_of(event)) [[unlikely]] {
      return skip(period.closed.value_or(*fault));
    }
    if (clock.leaps_to(event.time) && clock.has_one_stamp() &&
        event.time >= std::exchange(abandoned_, Time::max()))
      on_break(Action::lost);
    clock.move_to(event.time);
    if (period.closed) skip(*period.closed);
    return true;
  }

  void forget_prices() { clocks_[0].prices = clocks_[1].prices = {}; }
  /// The stamp of the latest trade or quote; Time::min() if there was none.
  [[nodiscard]] Time latest() const { return std::max(clocks_[0].latest, clocks_[1].latest); }

  void transfer(StateArchive& archive) {
    // The format has two fields that nothing uses.
    Time unused_time;
    std::optional<std::int32_t> unused_day;
    archive(clocks_[0].latest, clocks_[1].latest, unused_time, trade_ids_.last, unused_day);
  }
  void transfer_leaps(StateArchive& archive) {
    for (Clock& clock : clocks_) archive(clock.leap_from, clock.leap_to, clock.within_leap);
    archive(abandoned_);
  }
  void transfer_checks(StateArchive& archive) {
    archive(session, clocks_[0].prices, clocks_[1].prices);
  }

  /// The session of the symbol's latest event in session.
  std::int64_t session = no_session;

 private:
  static constexpr std::chrono::minutes least_leap{1};

  /// The stamp and price checks of one kind of event. Trades and quotes may be stamped by different
  /// sources, so each kind has one of these.
  struct Clock {
    Time latest = Time::min();
    PriceCheck prices;
    /// The latest leap: a step of the stamps longer than `least_leap`. The very first stamp counts
    /// as a leap from Time::min().
    Time leap_from = Time::min();
    Time leap_to = Time::min();
    /// How many events in a row have been stamped inside that leap.
    std::uint8_t within_leap = 0;

    bool try_plain(const Event& event) {
      if (event.time < latest || has_one_stamp() || !prices.try_plain(event)) return false;
      move_to(event.time);
      return true;
    }
    void move_to(Time time) {
      const bool leaps = leaps_to(time);
      leap_from = leaps ? latest : leap_from;
      leap_to = leaps ? time : leap_to;
      latest = time;
      within_leap = 0;
    }
    [[nodiscard]] bool leaps_to(Time time) const { return time > latest + least_leap; }
    [[nodiscard]] bool has_one_stamp() const {
      return leap_from == Time::min() && latest == leap_to && latest != Time::min();
    }
  };

  // Readers filter out most false stamps. One that gets in would make every later event seem late,
  // so it is abandoned once several events fall inside the time that it leapt over. Resent events
  // never do.
  [[gnu::noinline]] static bool shows_false_leap(Clock& clock, Time time) {
    constexpr int enough_events = 4;
    if (clock.has_one_stamp() && time + std::chrono::hours{1} < clock.latest) return true;
    const bool within =
        time > clock.leap_from && time + least_leap < clock.leap_to &&
        (clock.leap_from != Time::min() || clock.latest < clock.leap_to + least_leap);
    clock.within_leap = within ? clock.within_leap + 1 : 0;
    return clock.within_leap >= enough_events;
  }

  [[gnu::noinline]] void rewind(const Clock& clock) {
    const Time abandoned = clock.leap_to;
    *this = {};
    abandoned_ = abandoned;
  }

  Clock clocks_[2];
  /// The stamp that the latest rewind abandoned. It is kept until the next leap.
  Time abandoned_ = Time::max();
  TradeIds trade_ids_;
};

}  // namespace durcast::detail
