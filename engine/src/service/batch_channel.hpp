#pragma once

#include <chrono>
#include <deque>

#include <blockingconcurrentqueue.h>

namespace durcast::detail {

/// A fixed set of batches that circulate between one producer and one consumer. The producer
/// waits when the consumer has them all, which bounds the memory.
template <class Batch>
class BatchChannel {
 public:
  /// Each batch is made from the arguments.
  explicit BatchChannel(std::size_t count, const auto&... arguments) : full_(count), empty_(count) {
    while (batches_.size() < count) recycle(&batches_.emplace_back(arguments...));
  }

  // The producer's side.
  Batch* acquire() {
    Batch* batch = nullptr;
    empty_.wait_dequeue(batch);
    return batch;
  }
  /// As `acquire`, but null if no batch comes back in time.
  Batch* acquire_within(std::chrono::microseconds timeout) {
    Batch* batch = nullptr;
    if (!empty_.try_dequeue(batch) && timeout.count() > 0)
      empty_.wait_dequeue_timed(batch, timeout);
    return batch;
  }
  void send(Batch* batch) { full_.enqueue(sender_, batch); }

  // The consumer's side.
  Batch* receive() {
    Batch* batch = nullptr;
    full_.wait_dequeue(batch);
    return batch;
  }
  Batch* try_receive() {
    Batch* batch = nullptr;
    full_.try_dequeue(batch);
    return batch;
  }
  [[nodiscard]] bool pending() const { return full_.size_approx() > 0; }
  void recycle(Batch* batch) { empty_.enqueue(recycler_, batch); }

 private:
  struct Traits : moodycamel::ConcurrentQueueDefaultTraits {
    // Spinning would take the core from the thread that is being waited for.
    static const int MAX_SEMA_SPINS = 0;  // NOLINT(readability-identifier-naming)
  };
  using Queue = moodycamel::BlockingConcurrentQueue<Batch*, Traits>;

  std::deque<Batch> batches_;
  Queue full_;
  Queue empty_;
  // Order holds only within one producer token.
  moodycamel::ProducerToken sender_{full_};
  moodycamel::ProducerToken recycler_{empty_};
};

}  // namespace durcast::detail
