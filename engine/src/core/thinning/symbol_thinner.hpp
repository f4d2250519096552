#pragma once

#include <engine/core/recent_trading.hpp>

#include "core/thinning/cutter.hpp"
#include "core/thinning/gate.hpp"
#include "core/thinning/named_covariates.hpp"
#include "core/thinning/trade_signer.hpp"
#include "core/volatility/symbol_clock.hpp"

namespace durcast::detail {

class OpeningWindow;

/// Turns one symbol's admitted events into the cuts of its streams.
class SymbolThinner {
 public:
  explicit SymbolThinner(bool keep_bad_prints);
  SymbolThinner(const SymbolThinner&) = delete;
  SymbolThinner& operator=(const SymbolThinner&) = delete;
  ~SymbolThinner();

  /// Takes the place of any earlier streams. `window_hours` is null unless the market has an
  /// opening window.
  void set_up(std::vector<Cutter> streams, const Calendar* window_hours);

  /// Cuts `room.run`, and appends the cuts to `room.cuts`.
  void cut(ThinningRoom& room, std::uint64_t& bad_prints);
  /// Handles any action but `tick` and `clock`, and returns the gap to report. May empty
  /// `room.cuts`.
  std::optional<Event> take(Action action, const Event& event, ThinningRoom& room);
  /// Drops the open spells and the price.
  void interrupt();

  /// Saves or loads the state of the price and session checks, here and in the symbol's gate.
  void transfer_checks(Gate& gate, StateArchive& archive) {
    gate.transfer_checks(archive);
    prints.transfer_suspect_stamps(archive);
  }

  std::vector<Cutter> cutters;
  /// Null unless the symbol has a price stream, horizons or volume outlooks in an Engine.
  std::unique_ptr<SymbolClock> clock;
  /// Each is null unless a stream needs such covariates.
  std::unique_ptr<RecentTrading> activity;
  std::unique_ptr<NamedCovariates> named_covariates;
  std::unique_ptr<OpeningWindow> window;
  /// A tick has had a stamp with a fraction of a second.
  bool fractional_stamps = false;
  /// False if the SymbolClock follows only volume, and so does not need bad prints filtered out.
  bool clock_needs_prices = false;
  TradeSigner signer;
  PrintFilter prints;

 private:
  void judge_prints(Run& run, std::uint64_t& bad_prints);
  void fill_recent_trading(ThinningRoom& room) const;
  void fill_named_covariates(ThinningRoom& room) const;
  void update_symbol_clock(ThinningRoom& room) const;

  bool keep_bad_prints_;
  bool signs_trades_ = false;
  bool cuts_trade_prices_ = false;
};

}  // namespace durcast::detail
