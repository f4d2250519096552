#include <cstring>

#include <durcast/models/detail/diagnostic_sums.hpp>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "diagnostics/lag_products_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// A lane multiplies two neighbours of x by two of y, so one load of y serves every second lag.
void multiply_lags(const std::int16_t* x, const std::int16_t* y, std::int32_t* sums) {
  constexpr std::size_t batch = PitWindow::batch;
#if HWY_TARGET == HWY_SCALAR
  for (std::size_t lag = 0; lag <= max_lag; ++lag) {
    sums[lag] = 0;
    for (std::size_t i = 0; i < batch; ++i) sums[lag] += x[i] * y[i + lag];
  }
#else
  const hn::CappedTag<std::int32_t, 16> wide;
  const hn::Repartition<std::int16_t, decltype(wide)> narrow;
  for (std::size_t lag = 0; lag <= max_lag; lag += hn::Lanes(narrow)) {
    auto even = hn::Zero(wide);
    auto odd = hn::Zero(wide);
    auto even_rest = hn::Zero(wide);
    auto odd_rest = hn::Zero(wide);
    for (std::size_t i = 0; i < batch; i += 2) {
      std::int32_t neighbours = 0;
      std::memcpy(&neighbours, x + i, sizeof neighbours);
      const auto pair = hn::BitCast(narrow, hn::Set(wide, neighbours));
      const std::int16_t* const lagged = y + i + lag;
      even = hn::ReorderWidenMulAccumulate(wide, pair, hn::LoadU(narrow, lagged), even, even_rest);
      odd = hn::ReorderWidenMulAccumulate(wide, pair, hn::LoadU(narrow, lagged + 1), odd, odd_rest);
    }
    hn::StoreInterleaved2(hn::RearrangeToOddPlusEven(even, even_rest),
                          hn::RearrangeToOddPlusEven(odd, odd_rest), wide, sums + lag);
  }
#endif
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(multiply_lags);

void lag_products(const std::int16_t* x, const std::int16_t* y, std::int32_t* sums) {
  HWY_DYNAMIC_DISPATCH(multiply_lags)(x, y, sums);
}

}  // namespace durcast::detail
#endif
