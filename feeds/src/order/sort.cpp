#include <algorithm>
#include <queue>
#include <tuple>

#include "order/stages.hpp"

namespace durcast::detail {
namespace {

struct Item {
  Event event;
  std::uint64_t input;
  /// Orders the rows of one input, and the events of one row.
  std::int64_t rank;

  [[nodiscard]] auto key() const {
    return std::tuple(event.time, input, event.kind == EventKind::trade ? event.trade_id : 0, rank);
  }
};

bool runs_newest_first(std::span<const Event> events) {
  int balance = 0;
  for (std::size_t i = 1; i < events.size(); ++i) {
    if (events[i].time != events[i - 1].time)
      balance += events[i].time < events[i - 1].time ? 1 : -1;
  }
  return balance > 0;
}

/// Sorts runs that fit in memory, and merges them from a file.
class Sorter final : public EventStream {
 public:
  Sorter(std::vector<MergeInput> inputs, std::size_t capacity)
      : inputs_(std::move(inputs)), capacity_(capacity) {}

  bool read(std::vector<Event>& batch) override {
    if (!inputs_.empty()) load_inputs(std::exchange(inputs_, {}));
    batch.clear();
    while (!heads_.empty() && batch.size() < EventReader::batch_size) {
      const std::size_t index = heads_.top().second;
      heads_.pop();
      batch.push_back(runs_[index].held[runs_[index].next++].event);
      offer(index);
    }
    return !batch.empty();
  }

 private:
  struct Run {
    /// What is still in the file, in items.
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    std::vector<Item> held;
    std::size_t next = 0;
  };
  using Head = std::pair<decltype(Item{}.key()), std::size_t>;

  void load_inputs(const std::vector<MergeInput>& inputs) {
    items_.reserve(capacity_);
    for (std::size_t input = 0; input < inputs.size(); ++input)
      take_input(*inputs[input].open(), input);
    if (file_) {
      spill();
      items_.shrink_to_fit();
    } else {
      std::ranges::sort(items_, {}, &Item::key);
      runs_.push_back({.held = std::move(items_)});
    }
    for (std::size_t index = 0; index < runs_.size(); ++index) offer(index);
  }

  void take_input(EventReader& source, std::size_t input) {
    constexpr std::int64_t most_in_a_row = 4;
    std::int64_t direction = 0;
    std::int64_t row = 0;
    std::int64_t within_row = 0;
    for (std::vector<Event> events; source.read(events); events.clear()) {
      if (direction == 0) direction = runs_newest_first(events) ? -1 : 1;
      const auto places = source.places();
      for (std::size_t i = 0; i < events.size(); ++i) {
        const bool same_row = i > 0 && !places.empty() && places[i] == places[i - 1];
        row += same_row ? 0 : direction;
        within_row = same_row ? within_row + 1 : 0;
        items_.push_back({events[i], input, row * most_in_a_row + within_row});
        if (items_.size() == capacity_) spill();
      }
    }
  }

  void spill() {
    if (!file_) file_ = std::make_unique<TemporaryFile>();
    std::ranges::sort(items_, {}, &Item::key);
    file_->append(std::as_bytes(std::span(items_)));
    const std::uint64_t begin = runs_.empty() ? 0 : runs_.back().end;
    runs_.push_back({begin, begin + items_.size()});
    items_.clear();
  }

  void offer(std::size_t index) {
    Run& run = runs_[index];
    if (run.next == run.held.size()) {
      if (run.begin == run.end) return;
      run.held.resize(std::min<std::uint64_t>(run.end - run.begin,
                                              std::max<std::size_t>(capacity_ / runs_.size(), 16)));
      file_->read_at(run.begin * sizeof(Item), std::as_writable_bytes(std::span(run.held)));
      run.begin += run.held.size();
      run.next = 0;
    }
    heads_.emplace(run.held[run.next].key(), index);
  }

  std::vector<MergeInput> inputs_;
  std::size_t capacity_;
  std::vector<Item> items_;
  std::unique_ptr<TemporaryFile> file_;
  std::vector<Run> runs_;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads_;
};

}  // namespace

std::unique_ptr<EventStream> sorted(std::vector<MergeInput> inputs, std::size_t events_in_memory) {
  return std::make_unique<Sorter>(std::move(inputs), events_in_memory);
}

}  // namespace durcast::detail
