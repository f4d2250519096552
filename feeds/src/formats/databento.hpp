#pragma once

#include "formats/event_reader.hpp"
#include "text/decimal.hpp"

namespace durcast::detail {

/// What DBN and Databento's CSV both say of a trade or a change of the book.
struct DatabentoRecord {
  static constexpr std::int64_t undefined_price = INT64_MAX;

  Symbol symbol;
  std::uint16_t publisher = 0;
  Time time;
  char action = 'T';
  char side = 'N';
  std::uint8_t flags = 0;
  std::int64_t price = undefined_price;
  std::uint32_t size = 0;
  bool has_book = false;
  std::int64_t bid = undefined_price;
  std::int64_t ask = undefined_price;

  /// Throws std::invalid_argument.
  void append_to(std::vector<Event>& events) const {
    constexpr std::uint8_t unrecoverable_gap = 4;
    const auto checked = [](std::int64_t billionths, Price undefined) {
      if (billionths == undefined_price) return undefined;
      if (billionths >= price_limit || billionths <= -price_limit)
        throw std::invalid_argument("a price is too large");
      return Price{billionths};
    };
    const Event quote = Event::quote(symbol, time, checked(bid, {}), checked(ask, {}));
    const Event trade = Event::trade(symbol, time, checked(price, Price::unknown()),
                                     Size::units(size == UINT32_MAX ? 0 : size),
                                     side == 'B'   ? Side::buy
                                     : side == 'A' ? Side::sell
                                                   : Side::unknown);
    if ((flags & unrecoverable_gap) != 0)
      events.push_back(Event::gap(symbol, time, GapCause::lost_sequence));
    // A trade's record shows the book before it. A fill repeats a trade's volume.
    if (has_book) events.emplace_back(quote).trade_id = publisher + 1U;
    if (action == 'T') events.push_back(trade);
  }
};

}  // namespace durcast::detail
