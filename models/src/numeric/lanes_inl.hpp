// Elementary functions across vector lanes, to just the digits that are asked for. Highway includes
// this once for each instruction set.
#if defined(DURCAST_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DURCAST_LANES_INL
#undef DURCAST_LANES_INL
#else
#define DURCAST_LANES_INL
#endif

#include <array>
#include <cstdint>
#include <numbers>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// 2^y by Taylor's series, for a y whose power is a normal number. The relative error is 4e-5 at
/// degree 4, and falls about twenty-fold with each degree more.
template <int Degree, class Tag>
HWY_INLINE hn::Vec<Tag> power_of_two(Tag tag, hn::Vec<Tag> y) {
  using Number = hn::TFromD<Tag>;
  constexpr int fraction_bits = sizeof(Number) == 4 ? 23 : 52;
  static constexpr auto terms = [] {
    std::array<Number, Degree + 1> series{};
    double term = 1;
    for (int i = 0; i <= Degree; ++i, term *= std::numbers::ln2 / i)
      series[i] = static_cast<Number>(term);
    return series;
  }();
  // Adding this constant rounds a number, and leaves the integer in the mantissa's lowest bits.
  const auto rounder = hn::Set(tag, static_cast<Number>(3ULL << (fraction_bits - 1)));
  const auto rounded = y + rounder;
  const auto fraction = y - (rounded - rounder);
  auto sum = hn::Set(tag, terms[Degree]);
#pragma GCC unroll 12
  for (int i = Degree - 1; i >= 0; --i) sum = hn::MulAdd(sum, fraction, hn::Set(tag, terms[i]));
  const hn::RebindToUnsigned<Tag> bits;
  return hn::BitCast(
      tag, hn::BitCast(bits, sum) + hn::ShiftLeft<fraction_bits>(hn::BitCast(bits, rounded)));
}

template <int Degree, class Tag>
HWY_INLINE hn::Vec<Tag> power_of_e(Tag tag, hn::Vec<Tag> x) {
  return power_of_two<Degree>(tag, x * hn::Set(tag, std::numbers::log2e_v<hn::TFromD<Tag>>));
}

/// ln x to within 2e-6, for positive normal floats.
template <class Tag>
HWY_INLINE hn::Vec<Tag> rough_log(Tag tag, hn::Vec<Tag> x) {
  constexpr std::int32_t root_of_a_half = 0x3F35'04F3;
  const hn::RebindToSigned<Tag> bits;
  const auto exponent = hn::ShiftRight<23>(hn::BitCast(bits, x) - hn::Set(bits, root_of_a_half));
  const auto near_one = hn::BitCast(tag, hn::BitCast(bits, x) - hn::ShiftLeft<23>(exponent));
  const auto ratio = (near_one - hn::Set(tag, 1)) / (near_one + hn::Set(tag, 1));
  const auto square = ratio * ratio;
  const auto series = hn::MulAdd(hn::MulAdd(square, hn::Set(tag, 0.4F), hn::Set(tag, 2.0F / 3)),
                                 square, hn::Set(tag, 2));
  return hn::MulAdd(hn::ConvertTo(tag, exponent), hn::Set(tag, std::numbers::ln2_v<float>),
                    ratio * series);
}

template <class Tag>
HWY_INLINE hn::TFromD<Tag> sum_of_lanes(Tag tag, hn::Vec<Tag> x) {
  return hn::GetLane(hn::SumOfLanes(tag, x));
}

}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
