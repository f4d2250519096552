#include <durcast/feeds/detail/merge.hpp>

namespace durcast::detail {

void Merge::add(std::unique_ptr<Source> source) {
  drained_.push_back(lanes_.size());
  lanes_.push_back({.source = std::move(source)});
}

bool Merge::Lane::refill() {
  events.clear();
  next = 0;
  while (events.empty() && !ended) {
    if (failure) std::rethrow_exception(failure);
    try {
      ended = !source->read(events);
    } catch (...) {
      failure = std::current_exception();
    }
  }
  return !events.empty();
}

bool Merge::read(std::vector<Event>& batch) {
  batch.clear();
  if (lanes_.size() == 1) {
    if (lanes_[0].refill()) batch.swap(lanes_[0].events);
    return !batch.empty();
  }
  for (; !drained_.empty(); drained_.pop_back()) {
    Lane& lane = lanes_[drained_.back()];
    if (lane.refill()) heads_.emplace(lane.events.front().time, drained_.back());
  }
  while (!heads_.empty() && drained_.empty() && batch.size() < Source::batch_size) {
    const std::size_t index = heads_.top().second;
    heads_.pop();
    Lane& lane = lanes_[index];
    batch.push_back(lane.events[lane.next++]);
    if (lane.next == lane.events.size()) {
      drained_.push_back(index);
    } else {
      heads_.emplace(lane.events[lane.next].time, index);
    }
  }
  return !batch.empty();
}

}  // namespace durcast::detail
