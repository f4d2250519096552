#pragma once

#include <algorithm>
#include <vector>

#include "core/stream_forecaster.hpp"
#include "core/thinning/cutter.hpp"

namespace durcast::detail {

/// One stream of one symbol in an Engine.
struct StreamState {
  Cutter cutter;
  StreamForecaster forecaster;
  bool queued = false;
};

/// Reports on open spells at even steps of event time. A lane keeps its one place in the queue
/// when its spell ends, and is moved only when that place comes up.
class WaitingQueue {
 public:
  /// A stamp far in the future would otherwise bring records without end.
  static constexpr std::int64_t most_per_spell = 100'000;

  WaitingQueue(Duration every, const Calendar& calendar) : every_(every), calendar_(&calendar) {}

  /// Makes room for more lanes, so that nothing else allocates.
  void expect(std::size_t lanes) {
    lanes_ += lanes;
    if (every_ > Duration{} && lanes_ > heap_.capacity()) heap_.reserve(2 * lanes_);
  }

  /// The lane has begun a spell.
  void watch(StreamState& lane) {
    if (every_ > Duration{} && !lane.queued) {
      enqueue({lane.cutter.start().time + every_, lane.cutter.start().time, &lane});
    }
  }

  /// Reports what fell due before this time.
  void advance_to(Time time) {
    while (next_due_ < time) [[unlikely]] {
      report_next();
    }
  }

  struct Entry {
    Time due;
    /// The start of the spell that it was queued for.
    Time start;
    StreamState* lane;
  };
  [[nodiscard]] Time next_due() const { return next_due_; }
  [[nodiscard]] std::span<const Entry> entries() const { return heap_; }
  void restore(const Entry& entry) {
    if (every_ > Duration{} && !entry.lane->queued) enqueue(entry);
  }

 private:
  static bool later(const Entry& one, const Entry& other) {
    if (one.due != other.due) return one.due > other.due;
    return one.lane->forecaster.plan().first_index > other.lane->forecaster.plan().first_index;
  }

  void enqueue(const Entry& entry) {
    entry.lane->queued = true;
    heap_.push_back(entry);
    std::ranges::push_heap(heap_, later);
    next_due_ = heap_.front().due;
  }

  void report_next() {
    std::ranges::pop_heap(heap_, later);
    const auto [due, start, lane] = heap_.back();
    heap_.pop_back();
    next_due_ = heap_.empty() ? Time::max() : heap_.front().due;
    lane->queued = false;
    if (!lane->cutter.is_open()) return;
    if (lane->cutter.start().time != start) {
      watch(*lane);
      return;
    }
    if (!period_.contains(due)) period_ = calendar_->period_at(due);
    if (period_.closed || period_.session != lane->cutter.session()) return;
    lane->forecaster.report_wait(due, due - start, lane->cutter.starting_price());
    if ((due - start) / every_ < most_per_spell) enqueue({due + every_, start, lane});
  }

  Time next_due_ = Time::max();
  Duration every_;
  const Calendar* calendar_;
  Period period_;
  std::size_t lanes_ = 0;
  std::vector<Entry> heap_;
};

}  // namespace durcast::detail
