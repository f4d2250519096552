#pragma once

#include <optional>

#include <engine/core/calendar.hpp>
#include <feeds/trade_ids.hpp>

namespace durcast::detail {

/// Lets through one symbol's events that are in order, in session and sane.
class Gate {
 public:
  /// Counts the event if it is to be skipped, and otherwise returns its period.
  const Period* admit(const Event& event, const Calendar& calendar, EventCounts& counts) {
    const auto skip = [&counts](SkipReason reason) {
      ++counts.skipped[static_cast<std::size_t>(reason)];
      return nullptr;
    };
    const bool trade = event.kind == EventKind::trade;
    if (trade && event.trade_id != 0) {
      if (trade_ids_.is_resent(event.trade_id)) return skip(SkipReason::resent_trade);
      trade_ids_.see(event.trade_id);
    }
    Clock& clock = clocks_[trade ? 0 : 1];
    if (event.time < clock.latest) return skip(SkipReason::out_of_order);
    if (!clock.period.contains(event.time)) [[unlikely]] {
      enter_period(clock, event.time, calendar, counts);
    }
    if (const auto fault = fault_of(event)) [[unlikely]] {
      return skip(clock.period.closed.value_or(*fault));
    }
    if (event.time >= night_ends_) [[unlikely]] {
      if (!clock.period.closed && night_ends_ != Time::min()) ++counts.silent_nights;
    }
    night_ends_ = event.time + night;
    clock.latest = event.time;
    return clock.period.closed ? skip(*clock.period.closed) : &clock.period;
  }

  /// The periods are left out: the next event looks its own up again.
  void transfer(StateArchive& archive) {
    archive(clocks_[0].latest, clocks_[1].latest, night_ends_, trade_ids_.last, day_);
  }

 private:
  static constexpr std::chrono::hours night{4};

  /// Trades and quotes may be stamped by different clocks.
  struct Clock {
    Time latest = Time::min();
    Period period;
  };

  static std::optional<SkipReason> fault_of(const Event& event) {
    if (event.kind == EventKind::trade) {
      if (event.price <= Price{} && event.price != Price::unknown()) {
        return SkipReason::non_positive_price;
      }
      if (event.size < Size{}) return SkipReason::negative_size;
      return {};
    }
    if (event.bid <= Price{} || event.ask <= Price{}) return SkipReason::non_positive_price;
    if (event.bid > event.ask) return SkipReason::crossed_quote;
    return {};
  }

  void enter_period(Clock& clock, Time time, const Calendar& calendar, EventCounts& counts) {
    clock.period = calendar.period_at(time);
    if (clock.period.closed || clock.period.trading_day <= day_.value_or(INT32_MIN)) return;
    if (day_) ++counts.new_days;
    day_ = clock.period.trading_day;
  }

  Clock clocks_[2];
  Time night_ends_ = Time::min();
  TradeIds trade_ids_;
  std::optional<std::int32_t> day_;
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
      twice_mid_ = event.bid.billionths + event.ask.billionths;
      return Side::unknown;
    }
    if (event.price == Price::unknown()) return event.side;
    const std::int64_t twice_price = 2 * event.price.billionths;
    tick_ = compare(twice_price, twice_last_, tick_);
    twice_last_ = twice_price;
    return event.side != Side::unknown ? event.side : compare(twice_price, twice_mid_, tick_);
  }

  void transfer(StateArchive& archive) { archive(session_, twice_mid_, twice_last_, tick_); }

 private:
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
