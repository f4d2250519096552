#pragma once

#include <engine/core/calendar.hpp>

namespace durcast::detail {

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

  std::int64_t session_ = no_session;
  std::int64_t twice_mid_ = 0;
  std::int64_t twice_last_ = 0;
  Side tick_ = Side::unknown;
};

}  // namespace durcast::detail
