#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/slot.hpp>

namespace durcast::detail {

/// The one policy for a full queue, of events or of records, whose source cannot wait. From the
/// first loss on everything is dropped, until the queue is half empty: taking more at the first
/// free place would make a gap every few items. Each symbol that lost any then gets a gap.
class Overflow {
 public:
  explicit Overflow(std::size_t capacity) : capacity_(capacity) {}

  /// How many more items a queue that holds `held` may take.
  [[nodiscard]] std::size_t room(std::size_t held) const {
    return active() && held > capacity_ / 2 ? 0 : capacity_ - std::min(capacity_, held);
  }
  void note_loss(Symbol symbol, Time time) {
    if (slot(has_gap_, symbol.index())) return;
    has_gap_[symbol.index()] = true;
    gaps_.push_back(Event::gap(symbol, time, GapCause::overflow));
  }
  [[nodiscard]] bool active() const { return !gaps_.empty(); }
  /// Each is at the time of its symbol's first loss.
  [[nodiscard]] const std::vector<Event>& gaps() const { return gaps_; }
  /// Call it once there is room, and put the gaps before anything else.
  std::vector<Event> end() {
    has_gap_.clear();
    return std::exchange(gaps_, {});
  }

 private:
  std::size_t capacity_;
  std::vector<Event> gaps_;
  /// By symbol index.
  std::vector<bool> has_gap_;
};

}  // namespace durcast::detail
