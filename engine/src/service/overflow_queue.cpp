#include "service/overflow_queue.hpp"

#include <algorithm>
#include <utility>

namespace durcast::detail {
namespace {

/// Events are processed this many at a time, so that their records fit the output's free room.
constexpr std::size_t slice = 128;

}  // namespace

// The short wait lets a writer that is merely busy free some room, and so slows down a sender that
// is not paced. A stalled writer is waited for once, and then not until it has room again.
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
  const std::size_t room = overflowing() ? 0 : overflow_.room(held_);
  const std::size_t kept = batch.blocking ? events.size() : std::min(room, events.size());
  if (kept > 0 || batch.blocking) enqueue(events.first(kept), first);
  dropped_ += count_ticks(events.subspan(kept));
  for (const Event& event : events.subspan(kept)) overflow_.note_loss(event.symbol, event.time);
}

void OverflowQueue::enqueue(std::span<const Event> events, Position first) {
  held_ += events.size();
  queued_ += count_ticks(events);
  for (std::size_t done = 0; done == 0 || done < events.size(); done += slice) {
    const std::span some = events.subspan(done, std::min(slice, events.size() - done));
    segments_.push_back({{some.begin(), some.end()}, first.after(done)});
  }
}

void OverflowQueue::drain(bool all) {
  // Limits the slices in one call, so that the sockets get their turn.
  constexpr int most_slices = 64;
  for (int slices = 0; !idle() && (all || (slices < most_slices && has_room())); ++slices) {
    if (overflowing() && overflow_.room(held_) > 0) enqueue(overflow_.end(), {});
    const Segment oldest = std::move(segments_.front());
    segments_.pop_front();
    held_ -= oldest.events.size();
    queued_ -= count_ticks(oldest.events);
    process_({oldest.events, oldest.first});
  }
}

}  // namespace durcast::detail
