#pragma once

#include <durcast/engine/engine.hpp>

namespace durcast::detail {

/// Asks for the cache lines of a forecast that has no mixture, which are about half of them.
template <bool ToWrite = false>
void prefetch_without_mixture(const Forecast& forecast) {
  __builtin_prefetch(&forecast.series, ToWrite ? 1 : 0);
  __builtin_prefetch(&forecast.next, ToWrite ? 1 : 0);
  __builtin_prefetch(&forecast.relative_move, ToWrite ? 1 : 0);
}

}  // namespace durcast::detail
