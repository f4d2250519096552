#pragma once

#include <deque>
#include <functional>

#include <feeds/source.hpp>

#include "service/overflow.hpp"

namespace durcast::detail {

/// Sits between inputs that cannot wait and an output that may block. While the output has no room,
/// events queue; past the queue's capacity they are dropped, counted and marked with gaps.
class OverflowQueue {
 public:
  using Process = std::function<void(const EventBatch&)>;
  /// Whether the output has room, now or within this time.
  using HasRoom = std::function<bool(std::chrono::microseconds)>;

  OverflowQueue(std::size_t capacity, Process process, HasRoom has_room)
      : overflow_(capacity), process_(std::move(process)), has_room_(std::move(has_room)) {}

  /// Processes as much of the batch as there is room for, and queues or drops the rest.
  void offer(const EventBatch& batch);
  /// Processes what is queued while there is room or, if `all`, however long that takes.
  void drain(bool all = false);
  /// Whether a new event would be processed at once, and not queued.
  bool ready() { return idle() && has_room(); }

  [[nodiscard]] bool idle() const { return segments_.empty() && !overflowing(); }
  [[nodiscard]] bool overflowing() const { return overflow_.active(); }
  /// Trades and quotes.
  [[nodiscard]] std::uint64_t queued() const { return queued_; }
  [[nodiscard]] std::uint64_t dropped() const { return dropped_; }

 private:
  /// Some of the queued events, numbered consecutively from `first`.
  struct Segment {
    std::vector<Event> events;
    Position first;
  };

  bool has_room();
  void enqueue(std::span<const Event> events, Position first);

  Overflow overflow_;
  Process process_;
  HasRoom has_room_;
  std::deque<Segment> segments_;
  std::size_t held_ = 0;
  std::uint64_t queued_ = 0;
  std::uint64_t dropped_ = 0;
  bool stalled_ = false;
};

}  // namespace durcast::detail
