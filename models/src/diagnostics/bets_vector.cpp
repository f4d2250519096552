#include "diagnostics/bets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "diagnostics/bets_vector.cpp"
#include <hwy/foreach_target.h>

#include "numeric/lanes_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

std::size_t settle_in_turn(PerBet& wealth, const BettingRound& round, const Payoffs* payoffs,
                           std::size_t count) {
  constexpr hn::CappedTag<double, 4> tag;
  constexpr std::size_t lanes = hn::MaxLanes(tag);
  constexpr std::size_t vectors = std::tuple_size_v<PerBet> / lanes;
  hn::Vec<decltype(tag)> held[vectors];
  for (std::size_t v = 0; v < vectors; ++v) held[v] = hn::LoadU(tag, &wealth[v * lanes]);
  std::size_t spell = 0;
  for (; spell < count; ++spell) {
    auto sum = hn::Zero(tag);
#pragma GCC unroll 16
    for (std::size_t v = 0; v < vectors; ++v) {
      const std::size_t at = v * lanes;
      const double* const paid = at < fixed_places ? payoffs[spell].fixed + at
                                                   : &payoffs[spell].dependent[at - fixed_places];
      held[v] = hn::Min((held[v] + hn::LoadU(tag, &round.stakes[at])) * hn::LoadU(tag, paid),
                        hn::Set(tag, round.ceiling));
      sum = v == 0 ? held[v] : sum + held[v];
    }
    if (const double total = sum_of_lanes(tag, sum); total <= round.low || total >= round.high)
      break;
  }
  for (std::size_t v = 0; v < vectors; ++v) hn::StoreU(held[v], tag, &wealth[v * lanes]);
  return spell;
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(settle_in_turn);

std::size_t settle_bets(PerBet& wealth, const BettingRound& round, const Payoffs* payoffs,
                        std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(settle_in_turn)(wealth, round, payoffs, count);
}

}  // namespace durcast::detail
#endif
