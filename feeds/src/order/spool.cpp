#include <algorithm>
#include <queue>
#include <tuple>

#include "order/input.hpp"

namespace durcast::detail {
namespace {

struct SpooledEvent {
  Event event;
  /// A trade's id, if the ids rise.
  std::uint64_t id;
  /// Orders the rows of the input, and the events of one row.
  std::int64_t rank;

  [[nodiscard]] auto key() const { return std::tuple(event.time, id, rank); }
};

/// 1 if the events run oldest first, and -1 if newest first.
int direction_of(std::span<const Event> events) {
  int balance = 0;
  for (std::size_t i = 1; i < events.size(); ++i) {
    if (events[i].time != events[i - 1].time)
      balance += events[i].time < events[i - 1].time ? -1 : 1;
  }
  return balance < 0 ? -1 : 1;
}

}  // namespace

/// One stored input, as sorted runs for an external merge sort. Without `sort` there is one run.
class Spool::Stored {
 public:
  Stored(Spool& spool, const EventStream& source, const Input& input, bool sort) : spool_(spool) {
    constexpr std::int64_t most_in_a_row = 64;
    std::int64_t direction = 0;
    std::int64_t row = 0;
    std::int64_t within_row = 0;
    std::vector<SpooledEvent> items;
    items.reserve(spool.capacity_);
    PlacedEvents batch;
    for (bool more = true; more;) {
      more = source(batch);
      if (direction == 0 && !batch.events.empty()) direction = direction_of(batch.events);
      for (std::size_t i = 0; i < batch.events.size(); ++i) {
        const Event& event = batch.events[i];
        const std::uint64_t place = batch.places[i];
        const bool same_row = i > 0 && place != 0 && place == batch.places[i - 1];
        // A covariate stays with the trade of its row, among others of the same stamp.
        std::size_t owner = i;
        while (event.kind == EventKind::covariate && owner + 1 < batch.events.size() &&
               batch.places[owner + 1] == place && batch.events[owner].kind != EventKind::trade)
          ++owner;
        const Event& trade = batch.events[owner];
        const bool id_rises = trade.kind == EventKind::trade && input.traits.ids != Ids::labels;
        row += same_row ? 0 : direction;
        within_row = same_row ? within_row + 1 : 0;
        items.push_back({event, id_rises ? trade.trade_id : 0, row * most_in_a_row + within_row});
        if (items.size() == spool.capacity_) add_run(items, sort);
      }
    }
    add_run(items, sort);
    for (std::size_t index = 0; index < runs_.size(); ++index) offer(index);
  }

  bool read(PlacedEvents& batch) {
    batch.events.clear();
    while (!heads_.empty() && batch.events.size() < piece(1)) {
      const std::size_t index = heads_.top().second;
      heads_.pop();
      batch.events.push_back(runs_[index].held[runs_[index].next++].event);
      offer(index);
    }
    return !heads_.empty();
  }

 private:
  struct Run {
    /// The part of the run that is still in the file, as item indices.
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    std::vector<SpooledEvent> held;
    std::size_t next = 0;
  };
  using Head = std::pair<decltype(SpooledEvent{}.key()), std::size_t>;

  /// How many events to read at once, when the input's share of memory is divided into `parts`.
  [[nodiscard]] std::size_t piece(std::size_t parts) const {
    constexpr std::size_t worth_a_read = 16;
    return std::clamp(spool_.share_ / parts, worth_a_read, EventReader::batch_size);
  }

  void add_run(std::vector<SpooledEvent>& items, bool sort) {
    if (sort) std::ranges::sort(items, {}, &SpooledEvent::key);
    if (runs_.empty() && items.size() < spool_.share_) {
      if (items.size() < spool_.capacity_ / 2) items.shrink_to_fit();
      runs_.push_back({.held = std::move(items)});
      return;
    }
    if (!spool_.file_) spool_.file_ = std::make_unique<TemporaryFile>();
    spool_.file_->append(std::as_bytes(std::span(items)));
    if (sort || runs_.empty()) runs_.push_back({spool_.items_in_file_});
    runs_.back().end = spool_.items_in_file_ += items.size();
    items.clear();
  }

  void offer(std::size_t index) {
    Run& run = runs_[index];
    if (run.next == run.held.size()) {
      if (run.begin == run.end) return;
      run.held.resize(std::min<std::uint64_t>(run.end - run.begin, piece(runs_.size())));
      spool_.file_->read_at(run.begin * sizeof(SpooledEvent),
                            std::as_writable_bytes(std::span(run.held)));
      run.begin += run.held.size();
      run.next = 0;
    }
    heads_.emplace(run.held[run.next].key(), index);
  }

  Spool& spool_;
  std::vector<Run> runs_;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads_;
};

EventStream Spool::store(const EventStream& source, const Input& input, bool sort) {
  auto stored = std::make_shared<Stored>(*this, source, input, sort);
  // Fail now: the unread rows after the fault might sort before those that were read.
  if (sort && input.failure) std::rethrow_exception(input.failure);
  return std::bind_front(&Stored::read, std::move(stored));
}

}  // namespace durcast::detail
