#include <algorithm>
#include <bit>
#include <cstring>

#include "text/separators.hpp"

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

/// Writes whole runs, so that no branch depends on the exact number of places.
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

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(find_separators);

void Separators::find(std::string_view text, char delimiter) {
  HWY_DYNAMIC_DISPATCH(find_separators)(text, delimiter, *this);
}

}  // namespace durcast::detail
#endif
