#pragma once

#include <algorithm>
#include <vector>

#include <engine/core/market_hours.hpp>

#include "core/forecast_pipeline.hpp"

namespace durcast::detail {

/// Reports on open spells at even steps of event time. A stream keeps its one place in the queue
/// when its spell ends, and is moved only when that place comes up.
class WaitingQueue {
 public:
  /// A stamp far in the future would otherwise bring records without end.
  static constexpr std::int64_t most_per_spell = 100'000;

  WaitingQueue(Duration every, const MarketHours& hours) : every_(every), hours_(&hours) {}

  /// Makes room for more streams, so that nothing else allocates.
  void reserve(std::size_t streams) {
    stream_count_ += streams;
    if (every_ > Duration{} && stream_count_ > heap_.capacity()) heap_.reserve(2 * stream_count_);
  }

  /// Queues the stream's first report, now that it has begun a spell.
  void schedule(StreamState& stream) {
    if (every_ > Duration{} && !stream.queued) {
      enqueue({stream.cutter.start().time + every_, stream.cutter.start().time, &stream});
    }
  }

  void remove(StreamState& stream) {
    if (!stream.queued) return;
    std::erase_if(heap_, [&stream](const Entry& entry) { return entry.stream == &stream; });
    std::ranges::make_heap(heap_, later);
    next_due_ = heap_.empty() ? Time::max() : heap_.front().due;
    stream.queued = false;
  }

  /// Makes the records that are due next, if their spell is still open.
  void report_next(ForecastPipeline& pipeline) {
    std::ranges::pop_heap(heap_, later);
    const auto [due, start, stream] = heap_.back();
    heap_.pop_back();
    next_due_ = heap_.empty() ? Time::max() : heap_.front().due;
    stream->queued = false;
    if (!stream->cutter.is_open()) return;
    if (stream->cutter.start().time != start) {
      schedule(*stream);
      return;
    }
    if (!period_.contains(due)) period_ = hours_->calendar().period_at(due);
    if (period_.closed || hours_->session_at(due, period_) != stream->cutter.session()) return;
    if (!hours_->is_open(due) && hours_->is_open(start)) return;
    pipeline.report_wait(*stream, due, due - start);
    if ((due - start) / every_ < most_per_spell) enqueue({due + every_, start, stream});
  }

  struct Entry {
    Time due;
    /// The start of the spell for which the report was queued.
    Time start;
    StreamState* stream;
  };
  [[nodiscard]] Time next_due() const { return next_due_; }
  [[nodiscard]] std::span<const Entry> entries() const { return heap_; }
  void restore(const Entry& entry) {
    if (every_ > Duration{} && !entry.stream->queued) enqueue(entry);
  }

 private:
  static bool later(const Entry& one, const Entry& other) {
    if (one.due != other.due) return one.due > other.due;
    return one.stream->plan->first_index > other.stream->plan->first_index;
  }

  [[gnu::noinline]] void enqueue(const Entry& entry) {
    entry.stream->queued = true;
    heap_.push_back(entry);
    std::ranges::push_heap(heap_, later);
    next_due_ = heap_.front().due;
  }

  Time next_due_ = Time::max();
  Duration every_;
  const MarketHours* hours_;
  Period period_;
  std::size_t stream_count_ = 0;
  std::vector<Entry> heap_;
};

}  // namespace durcast::detail
