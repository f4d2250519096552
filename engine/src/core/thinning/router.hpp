#pragma once

#include <algorithm>
#include <memory>
#include <memory_resource>
#include <set>
#include <variant>
#include <vector>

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
///   streams_for(symbol)    the symbol's streams, asked once, at its first event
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
  struct Instrument {
    explicit Instrument(std::pmr::memory_resource& memory) : streams(&memory) {}

    Symbol symbol;
    bool selected = true;
    /// It has a stream or a clock.
    bool used = false;
    bool signs_trades = false;
    bool cutters_see_all = false;
    /// A price stream follows trade prices.
    bool cuts_trade_prices = false;
    /// An event in session has had a stamp with a fraction of a second.
    bool fractional_stamps = false;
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
        calendar_(market, selection),
        wanted_(selection.symbols.begin(), selection.symbols.end()) {}

  template <class Handler>
  void push(const Event& event, Handler& handler) {
    Instrument& instrument = instrument_of(event.symbol, handler);
    if (opening_) [[unlikely]] {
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
  template <class Handler>
  Instrument& instrument_of(Symbol symbol, Handler& handler) {
    Instrument* const known = find(symbol);
    return known != nullptr ? *known : add(symbol, handler);
  }

  void set_counts(const EventCounts& counts) { counts_ = counts; }
  [[nodiscard]] OpeningWindow* opening_window() const { return opening_.get(); }
  [[nodiscard]] const Calendar& calendar() const { return calendar_; }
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
    const Period* const period = instrument.gate.admit(
        event, calendar_, counts_,
        [&](Discontinuity kind) { break_spells(kind, given, instrument, handler); });
    if (period == nullptr) return;
    handler.advance_to(event.time);
    if (period->closed) return;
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

  template <class Handler>
  [[gnu::noinline]] Instrument& add(Symbol symbol, Handler& handler) {
    InstrumentPointer instrument(
        std::pmr::polymorphic_allocator<>(&memory_).new_object<Instrument>(memory_));
    instrument->symbol = symbol;
    instrument->selected = wanted_.empty() || wanted_.contains(symbol.name());
    if (instrument->selected) {
      std::vector<PerStream> streams = handler.streams_for(symbol);
      instrument->streams.reserve(streams.size());
      std::ranges::move(streams, std::back_inserter(instrument->streams));
      instrument->clock = handler.clock_for(symbol, instrument->streams);
    }
    instrument->used = !instrument->streams.empty() || instrument->clock;
    instrument->cuts_trade_prices =
        std::ranges::any_of(instrument->streams, [](const PerStream& stream) {
          return stream.cutter.stream().kind == StreamKind::price &&
                 stream.cutter.follows(EventKind::trade);
        });
    instrument->cutters_see_all = std::ranges::any_of(
        instrument->streams,
        [](const PerStream& stream) { return stream.cutter.needs_all_events(); });
    instrument->signs_trades = std::ranges::any_of(
        instrument->streams, [](const PerStream& stream) { return stream.cutter.needs_sides(); });
    if (std::ranges::any_of(instrument->streams, [](const PerStream& stream) {
          return stream.cutter.needs_covariates();
        })) {
      instrument->activity = std::make_unique<RecentTrading>();
    }
    if (opening_) {
      std::vector<Stream> streams;
      streams.reserve(instrument->streams.size());
      for (const PerStream& stream : instrument->streams) streams.push_back(stream.cutter.stream());
      opening_->add(symbol, std::move(streams));
    }
    if (instrument->is_used()) handler.added(*instrument);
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
      return;
    }
    // The market was open until a halt. Of the time before any other gap nothing is known.
    if (event.cause == GapCause::halt) handler.advance_to(event.time);
    if (event.cause == GapCause::disconnect) instrument.gate.refuse_latest_stamps();
    interrupt(instrument);
    handler.interrupted(event);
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
  Calendar calendar_;
  std::set<std::string, std::less<>> wanted_;
  /// Keeps each symbol beside its streams, and all of them on few pages of memory.
  std::pmr::monotonic_buffer_resource memory_;
  std::vector<InstrumentPointer> instruments_;
};

}  // namespace durcast::detail
