#include "order/merge.hpp"

namespace durcast::detail {

Merge::Merge(std::span<Input> inputs, bool sort, ReadControl& control)
    : sort_(sort), spool_(inputs.size()), overlaps_(control), readers_(inputs.size()) {
  for (std::size_t index = inputs.size(); index-- > 0;) {
    readers_[index].input = &inputs[index];
    const std::optional<Time> start = inputs[index].start;
    start ? heads_.emplace(*start, index) : drained_.push_back(index);
  }
}

bool Merge::read(std::vector<Event>& batch) {
  batch.clear();
  while (batch.empty() && !(heads_.empty() && drained_.empty())) {
    for (; !drained_.empty(); drained_.pop_back()) {
      Reader& reader = readers_[drained_.back()];
      if (reader.input->open) open(reader);
      read_past(reader, Time::min());
      if (reader.next < reader.events.size()) {
        heads_.emplace(reader.events[reader.next].time, drained_.back());
      } else {
        reader.events = std::vector<Event>();
        if (reader.input->failure) std::rethrow_exception(reader.input->failure);
      }
    }
    while (!heads_.empty() && drained_.empty() && batch.size() < EventReader::batch_size)
      take_earliest(batch);
  }
  return !batch.empty();
}

void Merge::open(Reader& reader) {
  // A process may usually open 1,024 files, an input may need two, and each has about half a
  // megabyte of buffers. Any further input is read whole into the spool, and closed.
  constexpr std::size_t most_open_files = 128;
  reader.stream = std::exchange(reader.input->open, nullptr)();
  reader.is_open = !sort_ && open_files_ < most_open_files;
  open_files_ += reader.is_open ? 1 : 0;
  if (!reader.is_open) reader.stream = spool_.store(reader.stream, *reader.input, sort_);
}

void Merge::read_past(Reader& reader, Time time) {
  std::vector<Event>& events = reader.events;
  if (reader.next == events.size()) events.resize(reader.next = 0);
  while (reader.stream && (events.empty() || events.back().time <= time) &&
         events.size() - reader.next < Overlaps::most_on_a_stamp) {
    // An empty vector is lent to the stream, so that the events need not be copied.
    PlacedEvents more{events.empty() ? std::exchange(events, {}) : std::vector<Event>(),
                      std::exchange(places_, {})};
    const bool goes_on = reader.stream(more);
    places_ = std::move(more.places);
    if (events.empty()) {
      events = std::move(more.events);
    } else {
      events.erase(events.begin(),
                   events.begin() + static_cast<std::ptrdiff_t>(std::exchange(reader.next, 0)));
      events.insert(events.end(), more.events.begin(), more.events.end());
    }
    if (!events.empty()) {
      if (reader.first == Time::max()) reader.first = events.front().time;
      reader.latest = events.back().time;
    }
    if (goes_on) continue;
    reader.has_ended = true;
    reader.stream = nullptr;
    open_files_ -= reader.is_open ? 1 : 0;
  }
}

void Merge::take_earliest(std::vector<Event>& batch) {
  const std::size_t index = heads_.top().second;
  heads_.pop();
  Reader& reader = readers_[index];
  std::vector<Event>& events = reader.events;
  if (readers_.size() == 1 && reader.next == 0 && events.size() <= 2 * EventReader::batch_size) {
    batch.swap(events);
  }
  // This reader may emit events up to `last`; after that, another reader's event is due.
  const Time last = heads_.empty()
                        ? Time::max()
                        : heads_.top().first - Duration{heads_.top().second < index ? 1 : 0};
  const std::size_t first = batch.size();
  while (reader.next < events.size() && events[reader.next].time <= last &&
         batch.size() < EventReader::batch_size) {
    const Event* const run = &events[reader.next];
    const std::size_t room = std::min(events.size() - reader.next, EventReader::batch_size);
    if (const std::size_t count = overlaps_.admit_plain({run, room}, last, reader); count > 0) {
      batch.insert(batch.end(), run, run + count);
      reader.next += count;
      continue;
    }
    if (overlaps_.shares_stamp_with_other_input(*run, reader)) {
      read_past(reader, run->time);
      overlaps_.compare(std::span(events).subspan(reader.next), reader);
    }
    if (overlaps_.admit(events[reader.next], reader)) batch.push_back(events[reader.next]);
    ++reader.next;
  }
  if (reader.input->traits.ids == Ids::labels) {
    for (Event& event : std::span(batch).subspan(first)) {
      if (event.kind == EventKind::trade) event.trade_id = 0;
    }
  }
  reader.next == events.size() ? drained_.push_back(index)
                               : heads_.emplace(events[reader.next].time, index);
}

}  // namespace durcast::detail
