#pragma once

#include <algorithm>
#include <cstdint>

#include <durcast/feeds/event.hpp>

// The rules for trade ids: which trades are repeats, how many are missing, and when ids start
// again.

namespace durcast::detail {

enum class IdOrder : std::uint8_t {
  rising,
  resent,
  /// The ids have restarted, or the previous id was spuriously high.
  restarted
};

/// The ids of one symbol's trades, which rise. Zero stands for no id.
struct TradeIds {
  std::uint64_t last = 0;

  /// Classifies the next id. A resent trade keeps its old timestamp, so a lower id with a timestamp
  /// later than any before (`new_stamp`) means a restart.
  IdOrder see(std::uint64_t id, bool new_stamp) {
    if (id == 0) return IdOrder::rising;
    if (id == last || (id < last && !new_stamp)) return IdOrder::resent;
    const IdOrder order = id > last ? IdOrder::rising : IdOrder::restarted;
    last = id;
    return order;
  }
};

/// Counts the trades that are missing from a feed whose ids are consecutive.
class ConsecutiveIds {
 public:
  /// Takes a trade, and returns how many are missing before it.
  std::uint64_t see(std::uint64_t id, Time time) {
    const std::uint64_t missing = id == 0 ? 0 : missing_through(id - 1);
    ids_.see(id, time > latest_);
    latest_ = std::max(latest_, time);
    return missing;
  }
  /// Records a report that the feed has reached trade `id`, and returns how many trades were
  /// missed.
  std::uint64_t observe_last_id(std::uint64_t id) {
    const std::uint64_t missing = missing_through(id);
    ids_.see(id, false);
    return missing;
  }

 private:
  [[nodiscard]] std::uint64_t missing_through(std::uint64_t id) const {
    return ids_.last == 0 || id <= ids_.last ? 0 : id - ids_.last;
  }

  TradeIds ids_;
  Time latest_;
};

}  // namespace durcast::detail
