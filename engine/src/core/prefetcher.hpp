#pragma once

#include <array>
#include <span>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/slot.hpp>
#include <models/step_memory.hpp>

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

  /// An event's listed lines can be read once it is this near.
  static constexpr std::size_t near = 2;

  /// Before the first of these events. Each step fetches what the next one reads, for a later
  /// event.
  void look_ahead(std::span<const Event> coming) const {
    constexpr std::size_t step = 2;
    if (coming.size() <= near + 3 * step) return;
    if (const std::size_t index = coming[near + 3 * step].symbol.index(); index < lists_.size())
      prefetch(&lists_[index]);
    if (const auto list = lines_of(coming[near + 2 * step]); !list.empty())
      prefetch(static_cast<const void*>(list.data()), list.size_bytes());
    const Event& event = coming[near + step];
    const Event& before = coming[near + step - 1];
    if (event.symbol == before.symbol && event.kind == before.kind) return;
    for (const char* const line : lines_of(event)) prefetch(line);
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
