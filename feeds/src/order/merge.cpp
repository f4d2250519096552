#include <queue>

#include "order/stages.hpp"

namespace durcast::detail {
namespace {

class Merge final : public EventStream {
 public:
  explicit Merge(std::vector<MergeInput> inputs) {
    readers_.reserve(inputs.size());
    for (MergeInput& input : inputs) {
      if (input.start) {
        heads_.emplace(*input.start, readers_.size());
      } else {
        drained_.push_back(readers_.size());
      }
      readers_.push_back({.open = std::move(input.open)});
    }
  }

  bool read(std::vector<Event>& batch) override {
    batch.clear();
    while (batch.empty() && !(heads_.empty() && drained_.empty())) {
      for (; !drained_.empty(); drained_.pop_back()) {
        Reader& reader = readers_[drained_.back()];
        if (reader.refill()) heads_.emplace(reader.events.front().time, drained_.back());
      }
      while (!heads_.empty() && drained_.empty() && batch.size() < EventReader::batch_size)
        take_earliest(batch);
    }
    return !batch.empty();
  }

 private:
  struct Reader {
    std::function<std::unique_ptr<EventReader>()> open;
    std::unique_ptr<EventReader> source;
    std::vector<Event> events;
    std::size_t next = 0;
    /// A read error, held back until the events before it have been delivered.
    std::exception_ptr failure;

    bool refill() {
      events.clear();
      next = 0;
      if (open) source = std::exchange(open, nullptr)();
      while (events.empty() && source) {
        if (failure) std::rethrow_exception(failure);
        try {
          if (!source->read(events)) source.reset();
        } catch (...) {
          failure = std::current_exception();
        }
      }
      if (events.empty()) events.shrink_to_fit();
      return !events.empty();
    }
  };
  using Head = std::pair<Time, std::size_t>;

  void take_earliest(std::vector<Event>& batch) {
    const std::size_t index = heads_.top().second;
    heads_.pop();
    Reader& reader = readers_[index];
    if (heads_.empty() && batch.empty() && reader.next == 0) {
      batch.swap(reader.events);
    } else {
      while (reader.next < reader.events.size() &&
             (heads_.empty() || Head(reader.events[reader.next].time, index) < heads_.top())) {
        batch.push_back(reader.events[reader.next++]);
      }
    }
    if (reader.next == reader.events.size()) {
      drained_.push_back(index);
    } else {
      heads_.emplace(reader.events[reader.next].time, index);
    }
  }

  std::vector<Reader> readers_;
  std::vector<std::size_t> drained_;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads_;
};

}  // namespace

std::unique_ptr<EventStream> merged(std::vector<MergeInput> inputs) {
  return std::make_unique<Merge>(std::move(inputs));
}

}  // namespace durcast::detail
