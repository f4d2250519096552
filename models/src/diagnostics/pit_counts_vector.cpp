#include <algorithm>
#include <cstring>

#include "diagnostics/pit_counts.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "diagnostics/pit_counts_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// sums[k] = Σ x[i] y[i + k] over a batch, for k below 64. `y` holds two batches and two more.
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

void count_run(PitCounts& counts, const PitRun& run, std::int64_t count, bool looking_back,
               bool first_has_partner) {
  constexpr std::size_t batch = PitWindow::batch;
  const std::size_t offset = looking_back ? max_lag : 0;
  // earlier[i] and earlier[i + 1] are the two values of the ith transition.
  const std::int16_t* const earlier = &run[0][looking_back ? offset - 1 : offset];
  std::array<std::uint16_t, batch + 16> percents;
  std::array<std::uint16_t, batch + 16> bins;
  for (std::size_t i = 0; i < percents.size(); ++i) {
    percents[i] = percent_of(earlier[i]);
    bins[i] = percents[i] / std::uint16_t{100 / pit_bins};
  }
  const std::uint16_t* const own_bins = &bins[looking_back ? 1 : 0];
  if (!first_has_partner) ++counts.bins[own_bins[0]];
  std::int64_t i = first_has_partner ? 0 : 1;
  for (std::size_t zone = zone_of_percent[percents[i]]; i < count; ++i) {
    const std::size_t next = zone_of_percent[percents[i + 1]];
    ++counts.bins[own_bins[i]];
    ++counts.transitions[zone][next];
    zone = next;
  }
  for (std::size_t s = 0; s < run.size(); ++s) {
    std::array<std::int16_t, batch> values;
    std::int32_t total = 0;
    for (std::int16_t place = 0; place < std::int16_t{batch}; ++place) {
      const std::int16_t value = run[s][offset + place];
      total += values[place] = place < static_cast<std::int16_t>(count) ? value : std::int16_t{0};
    }
    std::array<std::int32_t, batch> products;
    multiply_lags(values.data(), run[s].data(), products.data());
    LagSums& sums = counts.series[s];
    sums.total += total;
    if (looking_back) {
      for (std::size_t lag = 0; lag <= max_lag; ++lag)
        sums.products[lag] += products[max_lag - lag];
    } else {
      for (std::size_t lag = 0; lag <= max_lag; ++lag) sums.products[lag] += products[lag];
    }
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(count_run);

void count_into(PitCounts& counts, const PitRun& run, std::int64_t count, bool looking_back,
                bool first_has_partner) {
  HWY_DYNAMIC_DISPATCH(count_run)(counts, run, count, looking_back, first_has_partner);
}

}  // namespace durcast::detail
#endif
