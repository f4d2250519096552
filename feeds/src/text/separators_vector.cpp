#include <algorithm>
#include <bit>
#include <cstring>

#include "text/separators.hpp"
#include "text/word.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "text/separators_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// A bit for each of the next 64 bytes that is `c`.
HWY_INLINE std::uint64_t places_in_block(const char* text, char c) {
  constexpr hn::CappedTag<std::uint8_t, 64> tag;
  std::uint64_t places = 0;
  for (std::size_t at = 0; at < 64; at += hn::Lanes(tag)) {
    const auto bytes = hn::LoadU(tag, reinterpret_cast<const std::uint8_t*>(text + at));
    std::uint64_t bits = 0;
    hn::StoreMaskBits(tag, bytes == hn::Set(tag, static_cast<std::uint8_t>(c)),
                      reinterpret_cast<std::uint8_t*>(&bits));
    places |= bits << at;
  }
  return places;
}

/// Writes the offsets of the set bits in groups of `Run`, so that no branch depends on their exact
/// number.
template <int Run>
HWY_INLINE std::uint16_t* list_places(std::uint16_t* out, std::uint64_t places, std::size_t base) {
  std::uint16_t* const end = out + std::popcount(places);
  do {
#pragma GCC unroll 16
    for (int i = 0; i < Run; ++i, places &= places - 1)
      *out++ = static_cast<std::uint16_t>(base + std::countr_zero(places));
  } while (places != 0);
  return end;
}

void find_separators(std::string_view text, char delimiter, Separators& found) {
  found.field_ends[0] = UINT16_MAX;
  std::uint16_t* field = &found.field_ends[1];
  std::uint16_t* line = found.line_ends.data();
  const std::size_t length = std::min(text.size(), Separators::most_bytes);
  std::uint64_t stops = 0;
  for (std::size_t at = 0; at < length && stops == 0; at += 64) {
    const char* const block = &text[at];
    stops = places_in_block(block, '"') | (length - at < 64 ? UINT64_MAX << (length - at) : 0);
    const std::uint64_t before_stop = ~stops & (stops - 1);
    const std::uint64_t feeds = places_in_block(block, '\n') & before_stop;
    field = list_places<10>(field, feeds | (places_in_block(block, delimiter) & before_stop), at);
    line = list_places<2>(line, feeds, at);
  }
  found.fields = field - &found.field_ends[1];
  found.lines = line - found.line_ends.data();
}

/// As `short_decimal_billionths`, with a field in each lane. Each word has been moved up so that
/// the field's last character is its last byte, and zeros lead.
HWY_INLINE void decimals_in_words(std::int64_t* words, std::size_t count) {
#if HWY_TARGET == HWY_SCALAR
  for (std::size_t i = 0; i < count; ++i) words[i] = billionths_in_word(words[i]);
#else
  constexpr hn::CappedTag<std::uint64_t, 8> wide;
  constexpr hn::Repartition<std::uint32_t, decltype(wide)> halves;
  constexpr hn::Repartition<std::uint16_t, decltype(wide)> shorts;
  constexpr hn::Repartition<std::uint8_t, decltype(wide)> bytes;
  const auto all = [wide](std::uint64_t x) HWY_ATTR { return hn::Set(wide, x); };
  const auto times = [&](auto x, auto y) HWY_ATTR {
    return hn::MulEven(hn::BitCast(halves, x), hn::BitCast(halves, y));
  };
  for (std::size_t i = 0; i < count; i += hn::Lanes(wide)) {
    auto* const place = reinterpret_cast<std::uint64_t*>(words + i);
    auto digits = hn::LoadU(wide, place);
    const auto points = hn::And(
        all(0x80 * each_byte),
        hn::BitCast(
            wide, hn::VecFromMask(bytes, hn::BitCast(bytes, digits) == hn::Set(bytes, '.' ^ '0'))));
    const auto has_point = points != all(0);
    const auto through_point = hn::IfThenElseZero(has_point, hn::Xor(points, points - all(1)));
    digits =
        hn::Or(hn::AndNot(through_point, digits), hn::And(hn::ShiftLeft<8>(digits), through_point));
    const auto faulty = hn::BitCast(wide, hn::SaturatedSub(hn::BitCast(bytes, digits),
                                                           hn::Set(bytes, 9))) != all(0);

    const auto pairs = hn::ShiftRight<8>(hn::BitCast(shorts, digits) * hn::Set(shorts, 2561));
    const auto fours = hn::BitCast(
        wide, hn::ShiftRight<16>(hn::BitCast(halves, pairs) * hn::Set(halves, 6'553'601)));
    const auto value = times(fours, all(10'000)) + hn::ShiftRight<32>(fours);
    // The unit is 10 for each byte through the point, times 10; or 10^9 without one.
    const auto kept = hn::IfThenElse(
        has_point, hn::SumsOf8(hn::BitCast(bytes, hn::And(through_point, all(each_byte)))) - all(1),
        all(7));
    const auto factor = [&](std::uint64_t bit, std::uint64_t with, std::uint64_t without) HWY_ATTR {
      return hn::IfThenElse(hn::TestBit(kept, all(bit)), all(with), all(without));
    };
    const auto unit = times(times(factor(1, 1000, 100), factor(2, 100, 1)), factor(4, 10'000, 1));
    hn::StoreU(hn::Or(times(value, unit), hn::VecFromMask(wide, faulty)), wide, place);
  }
#endif
}

template <bool Last>
HWY_INLINE void collect_words(const char* text, const std::uint16_t* ends, std::size_t width,
                              std::size_t rows, std::int64_t* words) {
  for (std::size_t row = 0; row < rows; ++row, ends += width) {
    const auto begin = static_cast<std::uint16_t>(ends[0] + 1);
    std::size_t length = std::size_t{ends[1]} - begin;
    if (Last && length > 0) length -= text[ends[1] - 1] == '\r' ? 1 : 0;
    const std::uint64_t word = padded_digits(text + begin, ((length - 1) & 7) + 1);
    words[row] = static_cast<std::int64_t>(word) | (length - 2 <= 6 ? 0 : -1);
  }
}

void decimals_of(const char* text, const std::uint16_t* ends, std::size_t width, bool last,
                 std::size_t rows, std::int64_t* billionths) {
  last ? collect_words<true>(text, ends, width, rows, billionths)
       : collect_words<false>(text, ends, width, rows, billionths);
  decimals_in_words(billionths, rows);
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(find_separators);
HWY_EXPORT(decimals_of);

void Separators::read_decimals(const char* text, std::size_t width, std::size_t column,
                               std::size_t rows, std::int64_t* billionths) const {
  HWY_DYNAMIC_DISPATCH(decimals_of)(text, &field_ends[column], width, column + 1 == width, rows,
                                    billionths);
}

void Separators::find(std::string_view text, char delimiter) {
  HWY_DYNAMIC_DISPATCH(find_separators)(text, delimiter, *this);
}

}  // namespace durcast::detail
#endif
