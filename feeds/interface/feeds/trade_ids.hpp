#pragma once

#include <algorithm>
#include <cstdint>

#include <durcast/feeds/event.hpp>

// The rules for trade ids: which trades are repeats, how many are missing, and when ids start
// again.

namespace durcast::detail {

/// The ids of one symbol's trades, which rise. Zero stands for no id.
struct TradeIds {
  std::uint64_t last = 0;

  [[nodiscard]] bool is_resent(std::uint64_t id) const { return id != 0 && id <= last; }
  /// Where ids are consecutive: how many up to and including this one have not been seen.
  [[nodiscard]] std::uint64_t missing_through(std::uint64_t id) const {
    return last == 0 || id <= last ? 0 : id - last;
  }
  [[nodiscard]] std::uint64_t missing_before(std::uint64_t id) const {
    return id == 0 ? 0 : missing_through(id - 1);
  }
  void see(std::uint64_t id) { last = std::max(last, id); }
};

/// An exchange's ids, which may start again. They are renumbered so that they still rise.
class ExchangeTradeIds : public TradeIds {
 public:
  /// Call it before `see`. A resent trade has its old stamp, so a low id with a new stamp means
  /// that the ids have started again, and it returns true.
  bool follow_restart(std::uint64_t id, Time time) {
    const bool restarted = id <= last && latest_ != Time{} && time > latest_;
    latest_ = std::max(latest_, time);
    if (restarted) {
      offset_ += last - id + 1;
      last = id;
    }
    return restarted;
  }
  [[nodiscard]] std::uint64_t renumbered(std::uint64_t id) const { return id + offset_; }

 private:
  std::uint64_t offset_ = 0;
  Time latest_;
};

}  // namespace durcast::detail
