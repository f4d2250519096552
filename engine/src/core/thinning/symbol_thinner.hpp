#pragma once

#include <engine/core/recent_trading.hpp>

#include "core/thinning/cutter.hpp"
#include "core/thinning/gate.hpp"
#include "core/thinning/named_covariates.hpp"
#include "core/thinning/trade_signer.hpp"
#include "core/volatility/symbol_clock.hpp"

namespace durcast::detail {

class OpeningWindow;

/// Turns what the gate lets through of one symbol into the cuts of its streams.
class SymbolThinner {
 public:
  explicit SymbolThinner(bool keep_bad_prints);
  SymbolThinner(const SymbolThinner&) = delete;
  SymbolThinner& operator=(const SymbolThinner&) = delete;
  ~SymbolThinner();

  /// Takes the place of any earlier streams. `window_hours` is null unless the market has an
  /// opening window.
  void set_up(std::vector<Cutter> streams, const Calendar* window_hours);

  /// Adds the cuts of the room's run to the room's lists.
  void cut(ThinningRoom& room, std::uint64_t& bad_prints);
  /// Takes any other action, and returns the gap to report for it. It may empty the lists.
  std::optional<Event> take(Action action, const Event& event, ThinningRoom& room);
  /// Drops the open spells and the price.
  void interrupt();

  /// What the checks of prices and sessions keep, here and in the symbol's gate.
  void transfer_checks(Gate& gate, StateArchive& archive) {
    gate.transfer_checks(archive);
    prints.transfer_suspect_stamps(archive);
  }

  std::vector<Cutter> cutters;
  /// Null unless variance or volume is measured or forecast on the clock.
  std::unique_ptr<SymbolClock> clock;
  /// Each is null unless a stream needs such covariates.
  std::unique_ptr<RecentTrading> activity;
  std::unique_ptr<NamedCovariates> named_covariates;
  std::unique_ptr<OpeningWindow> window;
  /// A tick has had a stamp with a fraction of a second.
  bool fractional_stamps = false;
  /// A clock that follows only the volume has no need to have bad prints found.
  bool clock_needs_prices = false;
  TradeSigner signer;
  PrintFilter prints;

 private:
  void judge_prints(Run& run, std::uint64_t& bad_prints);
  void follow_trading(ThinningRoom& room) const;
  void fill_named_covariates(ThinningRoom& room) const;
  void follow_clock(ThinningRoom& room) const;

  bool keep_bad_prints_;
  bool signs_trades_ = false;
  bool cuts_trade_prices_ = false;
};

}  // namespace durcast::detail
