#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/stream_state.hpp"

// With thousands of symbols, an event's time goes in a chain of cache misses. So each event's
// memory is fetched while earlier events are worked on, in four steps that are two events apart:
//   1. its symbol's entry in the table of lists;
//   2. the list of the cache lines that every such event touches;
//   3. those lines;
//   4. the lines that differ from spell to spell, which only the state from step 3 can name.

namespace durcast::detail {

class Prefetcher {
 public:
  /// Fewer symbols than this stay in the cache by themselves.
  [[nodiscard]] bool worthwhile() const { return listed_symbols_ >= 200; }
  /// Lists the lines of the router's symbols that are new since the last call.
  void add_new_symbols(const EngineRouter& router);
  /// Call it before the first of these events is processed.
  void prefetch(std::span<const Event> coming, const EngineRouter& router) const;

 private:
  struct List {
    std::uint32_t first = 0;
    std::uint32_t count = 0;
  };

  void add_list(const EngineRouter::Instrument& instrument, EventKind kind);
  [[nodiscard]] std::span<const char* const> lines_of(const Event& event) const;

  std::size_t listed_symbols_ = 0;
  /// By symbol index, for a trade and for a quote.
  std::vector<std::array<List, 2>> lists_;
  std::vector<const char*> lines_;
};

}  // namespace durcast::detail
