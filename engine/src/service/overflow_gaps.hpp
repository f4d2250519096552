#pragma once

#include <utility>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/slot.hpp>

namespace durcast::detail {

/// A gap for each symbol that has lost something in one overflow, at the time of its first loss.
class OverflowGaps {
 public:
  void note_loss(Symbol symbol, Time time) {
    if (slot(has_gap_, symbol.index())) return;
    has_gap_[symbol.index()] = true;
    gaps_.push_back(Event::gap(symbol, time, GapCause::overflow));
  }
  [[nodiscard]] bool empty() const { return gaps_.empty(); }
  [[nodiscard]] const std::vector<Event>& so_far() const { return gaps_; }
  /// Ends the overflow.
  std::vector<Event> take() {
    has_gap_.clear();
    return std::exchange(gaps_, {});
  }

 private:
  std::vector<Event> gaps_;
  /// By symbol index.
  std::vector<bool> has_gap_;
};

}  // namespace durcast::detail
