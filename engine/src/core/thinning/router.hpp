#pragma once

#include <algorithm>
#include <memory>
#include <set>
#include <vector>

#include <engine/core/activity.hpp>
#include <feeds/slot.hpp>

#include "core/thinning/cutter.hpp"
#include "core/thinning/gate.hpp"

namespace durcast::detail {

/// The one path from events to spells. Each of a symbol's streams is a Lane with a `cutter`, and
/// the handler given to `push` has:
///   lanes_for(symbol)    its lanes, once, at the symbol's first event
///   opened(lane)         a spell has begun with none before it
///   ended(lane, spell)   a spell has ended, and the next has begun
///   interrupted(event)   a gap has dropped the symbol's open spells
template <class Lane>
class Router {
 public:
  struct Instrument {
    Symbol symbol;
    bool selected = true;
    bool signs_trades = false;
    std::vector<Lane> lanes;
    Gate gate;
    Signer signer;
    /// Null unless a lane needs covariates.
    std::unique_ptr<Activity> activity;
  };

  Router(const Market& market, const Selection& selection)
      : calendar_(market, selection), wanted_(selection.symbols.begin(), selection.symbols.end()) {}

  template <class Handler>
  void push(const Event& event, Handler& handler) {
    counts_.trades += event.kind == EventKind::trade ? 1 : 0;
    counts_.quotes += event.kind == EventKind::quote ? 1 : 0;
    Instrument& instrument = instrument_of(event.symbol, handler);
    if (instrument.lanes.empty() || event.kind == EventKind::gap) [[unlikely]] {
      pass_over(event, instrument, handler);
      return;
    }
    const Period* const period = instrument.gate.admit(event, calendar_, counts_);
    if (period == nullptr) return;
    const Side side =
        instrument.signs_trades ? instrument.signer.see(event, period->session) : event.side;
    if (instrument.activity && event.kind == EventKind::trade)
      instrument.activity->see(event, side, period->session);
    for (Lane& lane : instrument.lanes) {
      if (!lane.cutter.follows(event.kind)) continue;
      const Cutter::Cut cut = lane.cutter.push(event, side, *period, spell_);
      if (cut == Cutter::Cut::none) continue;
      if (instrument.activity)
        lane.cutter.set_covariates(instrument.activity->at(event.time, period->session));
      if (cut == Cutter::Cut::ended) {
        ++counts_.spells;
        handler.ended(lane, spell_);
      } else {
        handler.opened(lane);
      }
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
  [[nodiscard]] const std::vector<std::unique_ptr<Instrument>>& instruments() const {
    return instruments_;
  }

 private:
  template <class Handler>
  [[gnu::noinline]] Instrument& add(Symbol symbol, Handler& handler) {
    auto instrument = std::make_unique<Instrument>();
    instrument->symbol = symbol;
    instrument->selected = wanted_.empty() || wanted_.contains(symbol.name());
    if (instrument->selected) instrument->lanes = handler.lanes_for(symbol);
    instrument->signs_trades = std::ranges::any_of(
        instrument->lanes, [](const Lane& lane) { return lane.cutter.needs_sides(); });
    if (std::ranges::any_of(instrument->lanes,
                            [](const Lane& lane) { return lane.cutter.needs_covariates(); })) {
      instrument->activity = std::make_unique<Activity>();
    }
    slot(by_index_, symbol.index()) = instrument.get();
    return *instruments_.emplace_back(std::move(instrument));
  }

  template <class Handler>
  [[gnu::noinline]] void pass_over(const Event& event, Instrument& instrument, Handler& handler) {
    if (event.kind == EventKind::gap) ++counts_.gaps;
    if (instrument.lanes.empty()) {
      const auto reason = instrument.selected ? SkipReason::no_model : SkipReason::not_selected;
      ++counts_.skipped[static_cast<std::size_t>(reason)];
      if (event.kind == EventKind::gap) ++counts_.skipped_gaps;
      return;
    }
    for (Lane& lane : instrument.lanes) lane.cutter.interrupt();
    instrument.signer = {};
    handler.interrupted(event);
  }

  std::vector<Instrument*> by_index_;
  EventCounts counts_;
  /// Kept, since clearing one for each event would cost as much as the cutting.
  Spell spell_;
  Calendar calendar_;
  std::set<std::string, std::less<>> wanted_;
  std::vector<std::unique_ptr<Instrument>> instruments_;
};

}  // namespace durcast::detail
