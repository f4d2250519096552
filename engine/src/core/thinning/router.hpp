#pragma once

#include <algorithm>
#include <memory>
#include <memory_resource>
#include <set>
#include <variant>
#include <vector>

#include <engine/core/market_hours.hpp>
#include <engine/core/recent_trading.hpp>
#include <feeds/slot.hpp>
#include <feeds/text.hpp>
#include <models/prefetch.hpp>

#include "core/thinning/cutter.hpp"
#include "core/thinning/gate.hpp"
#include "core/thinning/opening_window.hpp"
#include "core/thinning/print_filter.hpp"
#include "core/volatility/symbol_clock.hpp"

namespace durcast::detail {

/// The parts of a Router's handler that one which only takes spells has no use for.
struct SpellHandler {
  static constexpr bool reads_spell_starts = true;
  static bool has_room_for(Symbol /*symbol*/, Time /*time*/) { return true; }
  static std::unique_ptr<SymbolClock> clock_for(Symbol /*symbol*/, const auto& /*streams*/) {
    return nullptr;
  }
  static void clock_started(const SymbolClock& /*clock*/) {}
  static void opened(const auto& /*stream*/) {}
  static void followed(const auto& /*stream*/, const Event& /*event*/, Cutter::Cut /*cut*/) {}
  static void interrupted(const Event& /*gap*/) {}
  static void advance_to(Time /*time*/) {}
  static void added(const auto& /*instrument*/) {}
  static void rewound(const auto& /*instrument*/) {}
  static void admitted(const Event& /*event*/, const Period& /*period*/,
                       const auto& /*instrument*/) {}
};

/// The one path from events to spells. PerStream is what the caller keeps for each of a symbol's
/// streams, and has a `cutter`. The handler given to `push` has:
///   has_room_for(symbol, time)  whether the symbol may start; asked at its events until it may
///   streams_for(symbol)    the symbol's streams, asked once it has room
///   clock_for(symbol, streams)  its SymbolClock or null, asked then too
///   added(instrument)      the symbol will be used
///   clock_started(clock)   the symbol has a price again
///   followed(stream, event, cut)  its cutter has taken the event
///   opened(stream)         a spell has begun with none before it
///   ended(stream, spell, instrument)  a spell has ended, and the next has begun
///   interrupted(event)     a gap has dropped the symbol's open spells
///   advance_to(time)       the next event is sane and has this stamp
///   rewound(instrument)    the symbol's latest stamps were false, and its time goes back
///   admitted(event, period, instrument)  an event has been cut into spells
template <class PerStream, class PerSymbol = std::monostate>
class Router {
 public:
  static constexpr std::int64_t no_session = INT64_MIN;

  struct Instrument {
    explicit Instrument(std::pmr::memory_resource& memory) : streams(&memory) {}

    Symbol symbol;
    /// Its place in the order of appearance.
    std::uint32_t order = 0;
    bool selected = true;
    /// It is selected, and has not been given room yet.
    bool awaits_room = false;
    /// It has a stream or a clock.
    bool used = false;
    bool signs_trades = false;
    bool cutters_see_all = false;
    /// A price stream follows trade prices.
    bool cuts_trade_prices = false;
    /// An event in session has had a stamp with a fraction of a second.
    bool fractional_stamps = false;
    /// That of its latest event in session.
    std::int64_t session = no_session;
    std::pmr::vector<PerStream> streams;
    Gate gate;
    TradeSigner signer;
    /// Null unless a stream needs covariates.
    std::unique_ptr<RecentTrading> activity;
    /// Null unless variance is measured or forecast on the clock.
    std::unique_ptr<SymbolClock> clock;
    [[no_unique_address]] PerSymbol own;
    PrintFilter prints;

    [[nodiscard]] bool is_used() const { return used; }
    [[nodiscard]] bool uses_trade_prices() const {
      return cuts_trade_prices || (clock && !clock->follows_quotes());
    }
    /// What the checks of prices and sessions keep.
    void transfer_checks(StateArchive& archive) {
      archive(session);
      gate.transfer_prices(archive);
      prints.transfer_suspect_stamps(archive);
    }
  };

  struct InPlace {
    void operator()(Instrument* instrument) const { std::destroy_at(instrument); }
  };
  using InstrumentPointer = std::unique_ptr<Instrument, InPlace>;

  Router(const Market& market, const Selection& selection, bool keep_bad_prints)
      : opening_(market.opening_window.empty()
                     ? nullptr
                     : std::make_unique<OpeningWindow>(market, keep_bad_prints)),
        keep_bad_prints_(keep_bad_prints),
        hours_(market, selection),
        wanted_(selection.symbols.begin(), selection.symbols.end()) {}

  template <class Handler>
  void push(const Event& event, Handler& handler) {
    Instrument& instrument = instrument_of(event.symbol);
    if (instrument.awaits_room) [[unlikely]] {
      if (handler.has_room_for(event.symbol, event.time)) set_up(instrument, handler);
    }
    if (opening_ && instrument.used) [[unlikely]] {
      opening_->push(event);
    }
    if (event.kind == EventKind::trade && instrument.used) {
      ++counts_.trades;
      push_tick<EventKind::trade>(event, instrument, handler);
    } else if (event.kind == EventKind::quote && instrument.used) {
      ++counts_.quotes;
      push_tick<EventKind::quote>(event, instrument, handler);
    } else {
      skip_or_interrupt(event, instrument, handler);
    }
  }

  /// With many symbols, each link in the chain from an event to its state is asked for some events
  /// ahead. Call it before the first of these is pushed.
  void prefetch_for(std::span<const Event> coming) const {
    constexpr std::size_t step = 4;
    if (coming.size() <= 3 * step) return;
    const auto instrument_at = [&](std::size_t place) {
      return coming[place].symbol == coming[place - 1].symbol ? nullptr
                                                              : find(coming[place].symbol);
    };
    if (const Instrument* const instrument = instrument_at(3 * step)) prefetch(instrument);
    if (const Instrument* const instrument = instrument_at(2 * step)) {
      prefetch(instrument->streams.data(), instrument->streams.size());
      if (instrument->clock) prefetch(instrument->clock.get());
    }
    if (const Instrument* const instrument = instrument_at(step);
        instrument != nullptr && instrument->cutters_see_all) {
      for (const PerStream& stream : instrument->streams) stream.cutter.prefetch_marks();
    }
  }

  /// Null before the symbol's first event.
  [[nodiscard]] Instrument* find(Symbol symbol) const {
    return symbol.index() < by_index_.size() ? by_index_[symbol.index()] : nullptr;
  }
  Instrument& instrument_of(Symbol symbol) {
    Instrument* const known = find(symbol);
    return known != nullptr ? *known : add(symbol);
  }

  /// Gives a symbol that awaits room its streams and its clock.
  template <class Handler>
  [[gnu::noinline]] void set_up(Instrument& instrument, Handler& handler) {
    std::vector<PerStream> streams = handler.streams_for(instrument.symbol);
    instrument.streams.reserve(streams.size());
    std::ranges::move(streams, std::back_inserter(instrument.streams));
    instrument.clock = handler.clock_for(instrument.symbol, instrument.streams);
    instrument.awaits_room = false;
    instrument.used = !instrument.streams.empty() || instrument.clock;
    bool covariates = false;
    std::vector<Stream> kinds;
    for (const PerStream& stream : instrument.streams) {
      const Cutter& cutter = stream.cutter;
      instrument.cuts_trade_prices |=
          cutter.stream().kind == StreamKind::price && cutter.follows(EventKind::trade);
      instrument.cutters_see_all |= cutter.needs_all_events();
      instrument.signs_trades |= cutter.needs_sides();
      covariates |= cutter.needs_covariates();
      if (opening_) kinds.push_back(cutter.stream());
    }
    if (covariates) instrument.activity = std::make_unique<RecentTrading>();
    if (opening_ && instrument.used) opening_->add(instrument.symbol, std::move(kinds));
    if (instrument.used) handler.added(instrument);
  }

  /// Takes a symbol's streams and clock away. It then awaits room again.
  static void tear_down(Instrument& instrument) {
    instrument.streams.clear();
    instrument.clock.reset();
    instrument.activity.reset();
    instrument.awaits_room = true;
    instrument.used = instrument.signs_trades = false;
    instrument.cutters_see_all = instrument.cuts_trade_prices = false;
  }

  /// Whether a symbol's saved session could be one of these hours. It cannot if it was numbered by
  /// a calendar, or after closures, that they lack.
  [[nodiscard]] bool can_go_on(const Instrument& instrument, Time latest_event) const {
    return instrument.session == no_session ||
           (is_plausible(latest_event) &&
            instrument.session <= hours_.period_at(latest_event).session);
  }
  /// Drops the open spells and the price of a symbol whose saved state does not follow on.
  static void forget_session(Instrument& instrument) {
    interrupt(instrument);
    instrument.session = no_session;
    if (instrument.clock) instrument.clock->forget_session();
  }

  void set_counts(const EventCounts& counts) { counts_ = counts; }
  [[nodiscard]] OpeningWindow* opening_window() const { return opening_.get(); }
  [[nodiscard]] MarketHours& hours() { return hours_; }
  [[nodiscard]] const MarketHours& hours() const { return hours_; }
  [[nodiscard]] const EventCounts& counts() const { return counts_; }
  [[nodiscard]] std::vector<Symbol> symbols() const {
    std::vector<Symbol> selected;
    for (const auto& instrument : instruments_) {
      if (instrument->selected) selected.push_back(instrument->symbol);
    }
    return selected;
  }
  /// In order of appearance.
  [[nodiscard]] const std::vector<InstrumentPointer>& instruments() const { return instruments_; }

 private:
  // Each kind of event has its own copy of this code, in which the tests of its kind fall away.
  template <EventKind Kind, class Handler>
  [[gnu::always_inline]] void push_tick(const Event& given, Instrument& instrument,
                                        Handler& handler) {
    // A copy, which the stores below cannot be thought to change.
    Event event = given;
    event.kind = Kind;
    Period* const period = instrument.gate.admit(
        event, hours_.calendar(), counts_,
        [&](Discontinuity kind) { break_spells(kind, given, instrument, handler); });
    if (period == nullptr) return;
    handler.advance_to(event.time);
    if (period->closed) return;
    enter_session(given, *period, instrument, handler);
    if (!instrument.fractional_stamps) instrument.fractional_stamps = has_fraction(event.time);
    const Side side =
        instrument.signs_trades ? instrument.signer.see(event, period->session) : event.side;
    if (Kind == EventKind::trade && instrument.activity) [[unlikely]] {
      instrument.activity->see(given, side, period->session);
    }
    const bool suspect = Kind == EventKind::trade && instrument.uses_trade_prices() &&
                         is_suspect_print(given, instrument);
    if (instrument.clock && instrument.clock->see(event, *period, suspect)) [[unlikely]] {
      handler.clock_started(*instrument.clock);
    }
    cut_streams(event, side, *period, suspect, instrument, handler);
    handler.admitted(event, *period, instrument);
  }

  /// Gives the period its session's number, once the feed's hours have seen the event.
  template <class Handler>
  [[gnu::always_inline]] void enter_session(const Event& event, Period& period,
                                            Instrument& instrument, Handler& handler) {
    if (period.hours_unknown && instrument.session == no_session) hours_.start_at(event.time);
    if (hours_.see(event.time, period)) ++counts_.closures;
    if (period.beyond_calendar) ++counts_.beyond_calendar;
    period.session = hours_.session_at(event.time, period);
    if (period.session <= instrument.session) [[likely]] {
      return;
    }
    hours_.see_weekday(period);
    const bool reopens = std::exchange(instrument.session, period.session) != no_session;
    if (reopens && period.hours_unknown)
      handler.interrupted(Event::gap(event.symbol, event.time, GapCause::closed));
  }

  template <class Handler>
  [[gnu::always_inline]] void cut_streams(const Event& event, Side side, const Period& period,
                                          bool suspect, Instrument& instrument, Handler& handler) {
    if (instrument.cutters_see_all) {
      for (PerStream& stream : instrument.streams) stream.cutter.see(event, side, period.session);
    }
    for (PerStream& stream : instrument.streams) {
      if (!stream.cutter.follows(event.kind) ||
          (suspect && stream.cutter.stream().kind == StreamKind::price))
        continue;
      const Cutter::Cut cut =
          stream.cutter.template push<Handler::reads_spell_starts>(event, side, period, spell_);
      handler.followed(stream, event, cut);
      if (cut == Cutter::Cut::none) continue;
      if (instrument.activity)
        stream.cutter.set_covariates(instrument.activity->at(event.time, period.session));
      if (opening_) [[unlikely]] {
        const auto place = static_cast<std::size_t>(&stream - instrument.streams.data());
        stream.cutter.set_opening_mean(
            cut == Cutter::Cut::opened ? opening_->mean(event.symbol, place, event.time) : 0);
      }
      if (cut == Cutter::Cut::ended) {
        ++counts_.spells;
        handler.ended(stream, spell_, instrument);
      } else {
        handler.opened(stream);
      }
    }
  }

  bool is_suspect_print(const Event& event, Instrument& instrument) {
    if (keep_bad_prints_ || event.price == Price::unknown()) return false;
    const PrintFilter::Verdict verdict = instrument.prints.judge(event, counts_.bad_prints);
    if (verdict == PrintFilter::Verdict::corrects_first) [[unlikely]] {
      forget_trade_price(instrument);
    }
    return verdict == PrintFilter::Verdict::suspect;
  }

  [[gnu::noinline]] static void forget_trade_price(Instrument& instrument) {
    for (PerStream& stream : instrument.streams) {
      if (stream.cutter.stream().trade_prices) stream.cutter.interrupt();
    }
    if (instrument.clock && !instrument.clock->follows_quotes()) instrument.clock->interrupt();
  }

  [[gnu::noinline]] Instrument& add(Symbol symbol) {
    InstrumentPointer instrument(
        std::pmr::polymorphic_allocator<>(&memory_).new_object<Instrument>(memory_));
    instrument->symbol = symbol;
    instrument->order = static_cast<std::uint32_t>(instruments_.size());
    instrument->selected = wanted_.empty() || wanted_.contains(symbol.name());
    instrument->awaits_room = instrument->selected;
    slot(by_index_, symbol.index()) = instrument.get();
    return *instruments_.emplace_back(std::move(instrument));
  }

  template <class Handler>
  [[gnu::noinline]] void skip_or_interrupt(const Event& event, Instrument& instrument,
                                           Handler& handler) {
    ++(event.kind == EventKind::gap     ? counts_.gaps
       : event.kind == EventKind::trade ? counts_.trades
                                        : counts_.quotes);
    if (!instrument.is_used()) {
      const auto reason = instrument.selected ? SkipReason::no_model : SkipReason::not_selected;
      ++counts_.skipped[static_cast<std::size_t>(reason)];
      if (event.kind == EventKind::gap) ++counts_.skipped_gaps;
      if (event.kind != EventKind::gap && instrument.selected) see_unused(event.time, handler);
      return;
    }
    // The market was open until a halt. Of the time before any other gap nothing is known.
    if (event.cause == GapCause::halt) handler.advance_to(event.time);
    if (event.cause == GapCause::disconnect) instrument.gate.refuse_latest_stamps();
    interrupt(instrument);
    handler.interrupted(event);
  }

  /// A symbol without a model still shows that the market is open, so that `run` finds the closures
  /// that `fit` found.
  template <class Handler>
  void see_unused(Time time, Handler& handler) {
    if (!unused_period_.contains(time)) unused_period_ = hours_.calendar().period_at(time);
    if (!unused_period_.hours_unknown || unused_period_.closed) return;
    // The records that fell due in a long silence are made with the hours as they were then.
    if (hours_.ends_long_silence(time)) handler.advance_to(time);
    if (hours_.see(time, unused_period_)) ++counts_.closures;
  }

  static void interrupt(Instrument& instrument) {
    for (PerStream& stream : instrument.streams) stream.cutter.interrupt();
    instrument.signer = {};
    if (instrument.clock) instrument.clock->interrupt();
  }

  template <class Handler>
  [[gnu::noinline]] static void break_spells(Discontinuity kind, const Event& event,
                                             Instrument& instrument, Handler& handler) {
    const bool was_open = (instrument.clock && instrument.clock->priced()) ||
                          std::ranges::any_of(instrument.streams, [](const PerStream& stream) {
                            return stream.cutter.is_open();
                          });
    interrupt(instrument);
    if (kind == Discontinuity::clock_rewound) {
      for (PerStream& stream : instrument.streams) stream.cutter.rewind();
      if (instrument.clock) instrument.clock->rewind();
      if (instrument.activity) *instrument.activity = {};
      instrument.prints = {};
      instrument.session = no_session;
      handler.rewound(instrument);
    }
    if (was_open)
      handler.interrupted(Event::gap(event.symbol, event.time, GapCause::lost_sequence));
  }

  std::vector<Instrument*> by_index_;
  EventCounts counts_;
  /// Null unless the market has one.
  std::unique_ptr<OpeningWindow> opening_;
  /// Reused, since clearing a new Spell for each event would cost as much as the cutting.
  Spell spell_;
  bool keep_bad_prints_;
  Period unused_period_;
  MarketHours hours_;
  std::set<std::string, std::less<>> wanted_;
  /// Keeps each symbol beside its streams, and all of them on few pages of memory.
  std::pmr::monotonic_buffer_resource memory_;
  std::vector<InstrumentPointer> instruments_;
};

}  // namespace durcast::detail
