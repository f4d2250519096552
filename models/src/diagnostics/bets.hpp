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
  /// It stops at a total that is at or beyond one of these.
  double low;
  double high;
};

/// Stakes on and settles each spell in turn. Returns the place of the one that it stopped after, or
/// else `count`.
std::size_t settle_bets(PerBet& wealth, const BettingRound& round, const Payoffs* payoffs,
                        std::size_t count);

}  // namespace durcast::detail
