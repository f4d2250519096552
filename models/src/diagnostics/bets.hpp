#pragma once

#include <array>
#include <cstddef>

namespace durcast::detail {

/// A number for each bet of a ChangeDetector: twelve places for those whose payoffs are fixed, and
/// four for those whose payoffs depend on the earlier PITs.
using PerBet = std::array<double, 16>;
inline constexpr std::size_t fixed_places = 12;

/// What each bet pays on one spell.
struct Payoffs {
  const double* fixed;
  std::array<double, 4> dependent;
};

struct BettingRound {
  PerBet stakes;
  double ceiling;
  /// Settling stops when the total wealth is at or below `low`, or at or above `high`.
  double low;
  double high;
};

/// Stakes on and settles each spell in turn. Returns the index of the spell at which the total
/// wealth reached a limit, or else `count`.
std::size_t settle_bets(PerBet& wealth, const BettingRound& round, const Payoffs* payoffs,
                        std::size_t count);

}  // namespace durcast::detail
