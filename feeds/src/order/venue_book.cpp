#include "order/venue_book.hpp"

#include <algorithm>
#include <utility>

#include <feeds/slot.hpp>

namespace durcast::detail {

namespace {

/// Drops an old quote that a new one crosses: it would have traded, so it must have been withdrawn.
void withdraw_if_crossed(Event& old, const Event& latest) {
  // For a moment, the quotes of venues that are far apart do cross.
  constexpr std::chrono::seconds stale{1};
  if (latest.time - old.time <= stale || latest.bid > latest.ask) return;
  if (latest.bid > old.ask) old.ask = {};
  if (latest.ask > Price{} && latest.ask < old.bid) old.bid = {};
}

}  // namespace

void VenueBook::consolidate(std::span<Event> events) {
  // The book is cleared after a pause this long, or when it has so many venues that the column
  // probably holds ids.
  constexpr std::chrono::hours night{4};
  constexpr std::size_t most_venues = 256;
  for (Event& event : events) {
    if (event.kind == EventKind::trade || event.kind == EventKind::covariate) continue;
    Book& book = slot(books_, event.symbol.index());
    if (event.kind == EventKind::gap || event.time > book.latest + night ||
        book.quotes.size() > most_venues)
      book.quotes.clear();
    book.latest = event.time;
    if (event.trade_id == 0) continue;
    const Event own = event;
    event.trade_id = 0;
    const auto known = std::ranges::find(book.quotes, own.trade_id, &Event::trade_id);
    (known == book.quotes.end() ? book.quotes.emplace_back() : *known) = own;
    several_ |= book.quotes.size() > 1;
    // A price of zero is a side with no quote.
    for (Event& other : book.quotes) {
      withdraw_if_crossed(other, own);
      event.bid = std::max(event.bid, other.bid);
      if (other.ask > Price{} && (event.ask <= Price{} || other.ask < event.ask))
        event.ask = other.ask;
    }
  }
}

}  // namespace durcast::detail
