#include <algorithm>

#include <feeds/slot.hpp>

#include "order/stages.hpp"

namespace durcast::detail {

namespace {

/// Drops an old quote that a new one crosses: it would have traded, so it must have been withdrawn.
template <class Quote>
void withdraw_if_crossed(Quote& old, const Quote& latest) {
  constexpr std::chrono::seconds stale{1};
  if (latest.time - old.time <= stale || latest.bid > latest.ask) return;
  if (latest.bid > old.ask) old.ask = {};
  if (latest.ask > Price{} && latest.ask < old.bid) old.bid = {};
}

}  // namespace

bool QuoteConsolidator::consolidate(std::span<Event> events) {
  // No venue's quote outlives a night, and a column of ids is not one of venues.
  constexpr std::chrono::hours night{4};
  constexpr std::size_t most_venues = 256;
  for (Event& event : events) {
    if (event.kind == EventKind::trade) continue;
    Book& book = slot(books_, event.symbol.index());
    if (event.kind == EventKind::gap || event.time > book.latest + night ||
        book.quotes.size() > most_venues)
      book.quotes.clear();
    book.latest = event.time;
    if (event.trade_id == 0) continue;
    const Quote own{std::exchange(event.trade_id, 0), event.time, event.bid, event.ask};
    const auto known = std::ranges::find(book.quotes, own.venue, &Quote::venue);
    (known == book.quotes.end() ? book.quotes.emplace_back() : *known) = own;
    several_ |= book.quotes.size() > 1;
    // A price of zero is a side with no quote.
    for (Quote& other : book.quotes) {
      withdraw_if_crossed(other, own);
      event.bid = std::max(event.bid, other.bid);
      if (other.ask > Price{} && (event.ask <= Price{} || other.ask < event.ask))
        event.ask = other.ask;
    }
  }
  return several_;
}

}  // namespace durcast::detail
