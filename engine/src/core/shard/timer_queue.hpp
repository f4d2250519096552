#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// A due time for each seat (a symbol's index in its shard), in a tournament tree: each node holds
/// the earlier time of its two children. Only `reserve` allocates.
class TimerQueue {
 public:
  void reserve(std::size_t seats) {
    while (leaves() < seats) {
      const std::vector<Time> before =
          std::exchange(nodes_, std::vector(2 * nodes_.size(), Time::max()));
      for (std::size_t seat = 0; seat < before.size() / 2; ++seat)
        set(seat, before[before.size() / 2 + seat]);
    }
  }
  /// Time::max() is never.
  void set(std::size_t seat, Time due) {
    for (std::size_t node = leaves() + seat; node > 0 && nodes_[node] != due; node /= 2) {
      nodes_[node] = due;
      due = std::min(due, nodes_[node ^ 1]);
    }
  }

  [[nodiscard]] Time next_due() const { return nodes_[1]; }
  /// Visits each seat that is due before this time. The visit may set that seat's time.
  template <class Visit>
  void visit_before(Time time, const Visit& visit, std::size_t node = 1) {
    if (nodes_[node] >= time) return;
    if (node >= leaves()) {
      visit(node - leaves());
      return;
    }
    visit_before(time, visit, 2 * node);
    visit_before(time, visit, 2 * node + 1);
  }

 private:
  [[nodiscard]] std::size_t leaves() const { return nodes_.size() / 2; }

  /// Node 1 is the root, and the children of node n are 2n and 2n + 1.
  std::vector<Time> nodes_ = std::vector(2, Time::max());
};

}  // namespace durcast::detail
