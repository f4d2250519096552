#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <engine/core/calendar.hpp>
#include <feeds/trade_ids.hpp>

#include "core/thinning/price_check.hpp"

namespace durcast::detail {

/// Why no spell may span an event that is admitted.
enum class Discontinuity : std::uint8_t {
  /// Trade ids have started again, or stamps have come back from a false step backwards.
  break_in_sequence,
  /// The stamps before it were false, and too late.
  clock_rewound
};

/// Lets through one symbol's events that are in order, in session and sane.
class Gate {
 public:
  /// Returns the period of an event that is in order and sane, and counts it as skipped if that is
  /// closed. Any other event is counted, and gives null. `on_break` takes a Discontinuity.
  template <class OnBreak>
  Period* admit(const Event& event, const Calendar& calendar, EventCounts& counts,
                const OnBreak& on_break) {
    const auto skip = [&counts](SkipReason reason) {
      ++counts.skipped[static_cast<std::size_t>(reason)];
      return nullptr;
    };
    const bool trade = event.kind == EventKind::trade;
    Clock& clock = clocks_[trade ? 0 : 1];
    if (event.time < clock.latest && shows_false_leap(clock, event.time)) [[unlikely]] {
      rewind(clock);
      on_break(Discontinuity::clock_rewound);
    }
    if (trade && event.trade_id != 0) {
      const IdOrder order = trade_ids_.see(event.trade_id, event.time > clock.latest);
      if (order == IdOrder::resent) return skip(SkipReason::resent_trade);
      if (order == IdOrder::restarted) on_break(Discontinuity::break_in_sequence);
    }
    if (event.time < clock.latest) return skip(SkipReason::out_of_order);
    if (!clock.period.contains(event.time)) [[unlikely]] {
      clock.period = calendar.period_at(event.time);
    }
    if (const auto fault = clock.prices.fault_of(event)) [[unlikely]] {
      return skip(clock.period.closed.value_or(*fault));
    }
    if (event.time > clock.latest + least_leap) [[unlikely]] {
      if (clock.has_one_stamp() && event.time >= std::exchange(abandoned_, Time::max()))
        on_break(Discontinuity::break_in_sequence);
      clock.leap_from = clock.latest;
      clock.leap_to = event.time;
    }
    clock.latest = event.time;
    clock.within_leap = 0;
    if (clock.period.closed) skip(*clock.period.closed);
    return &clock.period;
  }

  void forget_prices() { clocks_[0].prices = clocks_[1].prices = {}; }
  /// The stamp of the latest trade or quote; Time::min() if there was none.
  [[nodiscard]] Time latest() const { return std::max(clocks_[0].latest, clocks_[1].latest); }

  /// A feed may repeat its last tick when it connects again, and that must not open a spell.
  void refuse_latest_stamps() {
    for (Clock& clock : clocks_) {
      if (clock.latest != Time::min()) clock.latest += Duration{1};
    }
  }

  /// The periods are left out: the next event looks its own up again.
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
  void transfer_prices(StateArchive& archive) { archive(clocks_[0].prices, clocks_[1].prices); }

 private:
  static constexpr std::chrono::minutes least_leap{1};

  /// Trades and quotes may be stamped by different clocks.
  struct Clock {
    Time latest = Time::min();
    Period period;
    PriceCheck prices;
    /// The latest long step of the stamps. The first stamp of all is a step from Time::min().
    Time leap_from = Time::min();
    Time leap_to = Time::min();
    /// How many events in a row have been stamped inside that step.
    std::uint8_t within_leap = 0;

    [[nodiscard]] bool has_one_stamp() const {
      return leap_from == Time::min() && latest == leap_to && latest != Time::min();
    }
  };

  // Readers keep most false stamps out. One that gets in would make every later event late, so it
  // is given up once events go on inside the time that it leapt over. Resent events never lie
  // there.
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
  /// The stamp that the latest rewind gave up, until the next leap.
  Time abandoned_ = Time::max();
  TradeIds trade_ids_;
};

/// Signs trades by the quote rule, and at the mid by the tick test (Lee and Ready 1991).
class TradeSigner {
 public:
  /// Takes every admitted event, and returns a trade's side.
  Side see(const Event& event, std::int64_t session) {
    if (session != session_) [[unlikely]] {
      if (session < session_) return event.side;
      *this = {};
      session_ = session;
    }
    if (event.kind == EventKind::quote) {
      twice_mid_ = known(event.bid.billionths + event.ask.billionths);
      return Side::unknown;
    }
    if (event.price == Price::unknown()) return event.side;
    const std::int64_t twice_price = known(2 * event.price.billionths);
    tick_ = compare(twice_price, twice_last_, tick_);
    twice_last_ = twice_price;
    return event.side != Side::unknown ? event.side : compare(twice_price, twice_mid_, tick_);
  }

  void transfer(StateArchive& archive) { archive(session_, twice_mid_, twice_last_, tick_); }

 private:
  /// Zero stands for no price, so a true price of zero is moved by half a billionth.
  static std::int64_t known(std::int64_t twice_price) { return twice_price == 0 ? 1 : twice_price; }

  static Side compare(std::int64_t price, std::int64_t reference, Side otherwise) {
    if (reference == 0 || price == reference) return otherwise;
    return price > reference ? Side::buy : Side::sell;
  }

  std::int64_t session_ = INT64_MIN;
  std::int64_t twice_mid_ = 0;
  std::int64_t twice_last_ = 0;
  Side tick_ = Side::unknown;
};

}  // namespace durcast::detail
