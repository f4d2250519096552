#pragma once

#include <set>
#include <vector>

#include <engine/core/market_hours.hpp>
#include <feeds/slot.hpp>

#include "core/thinning/gate.hpp"

namespace durcast::detail {

/// The part of thinning that spans symbols: which symbols are selected, which events count, and the
/// market hours that the stamps show. Results go to a callback, as `take(Action)`.
class FeedGate {
 public:
  FeedGate(const Market& market, const Selection& selection)
      : hours(market, selection),
        has_window_(!market.opening_window.empty()),
        wanted_(selection.symbols.begin(), selection.symbols.end()) {}

  /// Registers a symbol if it is new, and returns its index in the order of appearance.
  std::uint32_t meet(Symbol symbol) {
    Listing& listing = slot(listings_, symbol.index());
    if (listing.order == unseen) {
      listing = {static_cast<std::uint32_t>(seen_.size()),
                 wanted_.empty() || wanted_.contains(symbol.name())};
      seen_.push_back(symbol);
    }
    return listing.order;
  }
  /// The symbol must have been passed to `meet`.
  [[nodiscard]] bool selects(Symbol symbol) const { return listings_[symbol.index()].selected; }
  /// Both are in order of appearance.
  [[nodiscard]] const std::vector<Symbol>& seen() const { return seen_; }
  [[nodiscard]] std::vector<Symbol> selected() const {
    std::vector<Symbol> symbols = seen_;
    std::erase_if(symbols, [this](Symbol symbol) { return !selects(symbol); });
    return symbols;
  }

  /// Fast path: admits the leading events that are plain ticks of one used symbol and change
  /// neither the period nor the hours. Returns how many. Pass the next event to `admit`.
  std::size_t admit_plain(std::span<const Event> events, Gate& gate) {
    if (has_window_ || period_.closed || period_.session > gate.session ||
        period_.session != hours.session_at(Time::max(), period_))
      return 0;
    const Time begin = std::max(period_.begin, hours.latest_closure());
    const Time end =
        period_.hours_unknown ? std::min(period_.end, hours.steady_until()) : period_.end;
    events = events.first(gate.admit_plain(events, begin, end));
    for (std::size_t i = 0; period_.hours_unknown && i < events.size(); ++i)
      hours.see(events[i].time, period_);
    const auto trades =
        static_cast<std::size_t>(std::ranges::count(events, EventKind::trade, &Event::kind));
    counts.trades += trades;
    counts.quotes += events.size() - trades;
    if (period_.beyond_calendar) counts.beyond_calendar += events.size();
    return events.size();
  }

  /// Takes any event of a symbol that is used.
  template <class Take>
  void admit(const Event& event, Gate& gate, const Take& take) {
    if (event.kind == EventKind::covariate) {
      take(Action::covariate);
      return;
    }
    count(event);
    if (has_window_) [[unlikely]] {
      take(Action::window);
    }
    // A halt advances feed time, since the market was open until then. Nothing is known of the time
    // before any other gap.
    if (event.kind == EventKind::gap && event.cause == GapCause::halt) take(Action::clock);
    if (event.kind != EventKind::gap) enter_period(event.time);
    if (!gate.admit(event, period_, counts, take)) return;
    take(Action::clock);
    if (period_.closed) return;
    if (period_.hours_unknown && gate.session == no_session) hours.start_at(event.time);
    if (hours.see(event.time, period_)) ++counts.closures;
    if (period_.beyond_calendar) ++counts.beyond_calendar;
    if (const std::int64_t session = hours.session_at(event.time, period_);
        session != period_.session) [[unlikely]] {
      period_.session = session;
      ++periods_;
    }
    if (period_.session > gate.session) [[unlikely]] {
      hours.note_open_weekday(period_);
      if (std::exchange(gate.session, period_.session) != no_session && period_.hours_unknown)
        take(Action::reopened);
    }
    take(Action::tick);
  }

  /// Takes an event of a symbol that was passed to `meet` but is not used. A symbol without a model
  /// still shows that the market is open, so that `run` finds the closures that `fit` found.
  template <class Take>
  void skip(const Event& event, const Take& take) {
    if (event.kind == EventKind::covariate) return;
    count(event);
    const bool selected = selects(event.symbol);
    ++counts.skipped[static_cast<std::size_t>(selected ? SkipReason::no_model
                                                       : SkipReason::not_selected)];
    if (event.kind == EventKind::gap) ++counts.skipped_gaps;
    if (event.kind == EventKind::gap || !selected) return;
    enter_period(event.time);
    if (!period_.hours_unknown || period_.closed) return;
    // The records that fell due in a long silence are made with the hours as they were then.
    if (hours.ends_long_silence(event.time)) take(Action::clock);
    if (hours.see(event.time, period_)) ++counts.closures;
  }

  /// The period of the latest tick.
  [[nodiscard]] const Period& period() const { return period_; }
  /// Rises whenever the period or the hours change.
  [[nodiscard]] std::uint64_t version() const { return periods_ + hours.version(); }
  /// Whether a symbol's saved session number is possible under these hours. It is not if the number
  /// came from a calendar, or from closures, that these hours lack.
  [[nodiscard]] bool can_go_on(const Gate& gate, Time latest_event) const {
    return gate.session == no_session ||
           (is_plausible(latest_event) && gate.session <= hours.period_at(latest_event).session);
  }

  EventCounts counts;
  MarketHours hours;

 private:
  static constexpr std::uint32_t unseen = UINT32_MAX;
  struct Listing {
    std::uint32_t order = unseen;
    bool selected = false;
  };

  void count(const Event& event) {
    ++(event.kind == EventKind::trade   ? counts.trades
       : event.kind == EventKind::quote ? counts.quotes
                                        : counts.gaps);
  }
  void enter_period(Time time) {
    if (period_.contains(time)) [[likely]] {
      return;
    }
    period_ = hours.calendar().period_at(time);
    ++periods_;
  }

  Period period_;
  std::uint64_t periods_ = 0;
  bool has_window_;
  /// By symbol index.
  std::vector<Listing> listings_;
  std::vector<Symbol> seen_;
  std::set<std::string, std::less<>> wanted_;
};

}  // namespace durcast::detail
