#include "formats/databento.hpp"

#include <algorithm>

#include <feeds/slot.hpp>

namespace durcast::detail {
namespace {

bool is_of_ice(std::uint16_t publisher) {
  static constexpr std::uint16_t publishers[] = {57, 58, 84, 85, 97, 98, 99, 100};
  return std::ranges::count(publishers, publisher) > 0;
}

/// Such as ES.c.0, which stands for one contract after another.
bool is_continuous(std::string_view symbol) {
  const auto last = symbol.rfind('.');
  return last != std::string_view::npos && last >= 2 && last + 1 < symbol.size() &&
         symbol[last - 2] == '.' && is_digit(symbol[last + 1]);
}

Price checked_price(std::int64_t billionths, Price undefined) {
  if (billionths == DatabentoRecord::undefined_price) return undefined;
  if (billionths >= price_limit || billionths <= -price_limit)
    throw std::invalid_argument("a price is too large");
  return Price{billionths};
}

}  // namespace

void DatabentoEvents::append(const DatabentoRecord& record, std::vector<Event>& events) {
  constexpr std::uint8_t unrecoverable_gap = 4;
  const Symbol symbol = record.symbol;
  // On ICE the digits below a microsecond are a sequence number.
  const Time time = is_of_ice(record.publisher)
                        ? std::chrono::floor<std::chrono::microseconds>(record.time)
                        : record.time;
  const Event quote =
      Event::quote(symbol, time, checked_price(record.bid, {}), checked_price(record.ask, {}));
  const Event trade = Event::trade(symbol, time, checked_price(record.price, Price::unknown()),
                                   Size::units(record.size == UINT32_MAX ? 0 : record.size),
                                   record.side == 'B'   ? Side::buy
                                   : record.side == 'A' ? Side::sell
                                                        : Side::unknown);
  Latest& latest = slot(latest_, symbol.index());
  const bool seen = std::exchange(latest.symbol, symbol).has_value();
  if (std::exchange(latest.publisher, record.publisher) != record.publisher && seen &&
      !std::exchange(mixes_venues_, true))
    control_.warn(name_ + ": a symbol's records from several venues are taken together");
  // The first contract is named too, since a roll comes at midnight, where daily files meet.
  if ((std::exchange(latest.instrument, record.instrument) != record.instrument || !seen) &&
      is_continuous(symbol.name()))
    events.emplace_back(Event::gap(symbol, time, GapCause::halt)).trade_id =
        std::uint64_t{record.instrument} + 1;
  latest_time_ = time;
  if ((record.flags & unrecoverable_gap) != 0)
    events.push_back(Event::gap(symbol, time, GapCause::lost_sequence));
  // A trade's record shows the book before it. A fill repeats a trade's volume.
  const bool consolidated = record.type == consolidated_top || record.type == consolidated_trade;
  if (record.has_book)
    events.emplace_back(quote).trade_id = consolidated ? 0 : record.publisher + 1U;
  if (record.action != 'T') return;
  // A live session with several schemas has each trade in each of them, and one may lag another. So
  // the schema that is first to reach a stamp gives its trades.
  if (record.type != latest.trade_type && time <= latest.trade_time) {
    control_.leave_out("of trades that another schema has too");
    return;
  }
  latest.trade_type = record.type;
  latest.trade_time = std::max(latest.trade_time, time);
  events.push_back(trade);
}

void DatabentoEvents::append_gaps(std::vector<Event>& events) const {
  for (const Latest& latest : latest_) {
    if (latest.symbol)
      events.push_back(Event::gap(*latest.symbol, latest_time_, GapCause::lost_sequence));
  }
}

Symbol unnamed_instrument(std::uint32_t id, Time received) {
  const std::string stamp = to_string(received);
  return Symbol(std::to_string(id) + '@' + stamp.substr(0, stamp.find('T')));
}

}  // namespace durcast::detail
