#pragma once

#include <array>
#include <span>
#include <vector>

#include <durcast/feeds/detail/slot.hpp>
#include <durcast/feeds/event.hpp>
#include <durcast/models/detail/footprint.hpp>

namespace durcast::detail {

/// With thousands of symbols, an event's time goes in a chain of cache misses. This asks for all
/// of a coming event's lines at once, while earlier events are being worked on.
class Prefetcher {
 public:
  /// Fewer symbols than this stay in the cache by themselves.
  static constexpr std::size_t least_symbols = 200;

  void set(Symbol symbol, EventKind kind, const Footprint& footprint) {
    slot(lists_, symbol.index()).at(kind == EventKind::trade ? 0 : 1) = {
        static_cast<std::uint32_t>(lines_.size()),
        static_cast<std::uint32_t>(footprint.lines().size())};
    lines_.insert(lines_.end(), footprint.lines().begin(), footprint.lines().end());
  }

  /// Before the first of these events. The list is fetched first, and later the lines on it.
  /// GCC drops a call that does nothing but prefetch, so it has to be inlined first.
  [[gnu::always_inline]] void look_ahead(std::span<const Event> coming) const {
    constexpr std::size_t distance = 3;
    if (coming.size() <= 2 * distance) return;
    const auto later = lines_of(coming[2 * distance]);
    for (std::size_t i = 0; i < later.size() + 7; i += 8)
      __builtin_prefetch(static_cast<const void*>(later.data() + std::min(i, later.size())));
    if (coming[distance].symbol == coming[distance - 1].symbol &&
        coming[distance].kind == coming[distance - 1].kind)
      return;
    for (const char* const line : lines_of(coming[distance])) __builtin_prefetch(line);
  }

 private:
  struct List {
    std::uint32_t first = 0;
    std::uint32_t count = 0;
  };

  [[nodiscard]] std::span<const char* const> lines_of(const Event& event) const {
    if (event.symbol.index() >= lists_.size()) return {};
    const List list = lists_[event.symbol.index()][event.kind == EventKind::trade ? 0 : 1];
    return {lines_.data() + list.first, list.count};
  }

  /// By symbol index, for a trade and for a quote.
  std::vector<std::array<List, 2>> lists_;
  std::vector<const char*> lines_;
};

}  // namespace durcast::detail
