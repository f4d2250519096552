#include "service/overflow_queue.hpp"

#include <algorithm>
#include <utility>

namespace durcast::detail {
namespace {

/// Events are processed so many at a time, so that their records fit the output's room.
constexpr std::size_t slice = 128;

}  // namespace

// A writer that is only busy frees room within the wait, and so slows a sender that has no pace of
// its own. One that is stalled is waited for once, and then not until it moves again.
bool OverflowQueue::has_room() {
  stalled_ = !has_room_(std::chrono::microseconds{stalled_ ? 0 : 2000});
  return !stalled_;
}

void OverflowQueue::offer(const EventBatch& batch) {
  std::span<const Event> events = batch.events;
  Position first = batch.first;
  if (!idle()) drain();
  while (ready()) {
    const std::size_t count = std::min(slice, events.size());
    process_({events.first(count), first});
    if (count == events.size()) return;
    events = events.subspan(count);
    first = first.after(count);
  }
  const std::size_t room = overflowing() ? 0 : overflow_.room(queue_.size());
  const std::size_t kept = batch.blocking ? events.size() : std::min(room, events.size());
  if (kept > 0 || batch.blocking) enqueue(events.first(kept), first);
  drop(events.subspan(kept));
}

void OverflowQueue::enqueue(std::span<const Event> events, Position first) {
  queue_.insert(queue_.end(), events.begin(), events.end());
  queued_ += count_ticks(events);
  segments_.push_back({events.size(), first});
}

void OverflowQueue::drop(std::span<const Event> events) {
  dropped_ += count_ticks(events);
  for (const Event& event : events) overflow_.note_loss(event.symbol, event.time);
}

void OverflowQueue::drain(bool all) {
  std::array<Event, slice> events;
  // Only so many slices in one call, so that the sockets get their turn.
  for (int slices = 0; !idle() && (all || (slices < 64 && has_room())); ++slices) {
    if (overflowing() && overflow_.room(queue_.size()) > 0) enqueue(overflow_.end(), {});
    Segment& segment = segments_.front();
    const std::span taken = std::span(events).first(std::min(slice, segment.count));
    std::copy_n(queue_.begin(), taken.size(), taken.begin());
    queue_.erase(queue_.begin(), queue_.begin() + std::ssize(taken));
    queued_ -= count_ticks(taken);
    const Position first = std::exchange(segment.first, segment.first.after(taken.size()));
    segment.count -= taken.size();
    if (segment.count == 0) segments_.pop_front();
    process_({taken, first});
  }
}

}  // namespace durcast::detail
