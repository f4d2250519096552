#include "service/shard_threads.hpp"

#include <algorithm>

#include "service/thread_settings.hpp"

namespace durcast::detail {

ShardThreads::ShardThreads(std::size_t count) : workers_(count) {
  try {
    for (std::size_t shard = 0; shard < count; ++shard)
      workers_[shard].thread = std::thread([this, shard] { serve(shard); });
  } catch (...) {
    stop();
    throw;
  }
}

void ShardThreads::favour_throughput() {
  for (Worker& worker : workers_) schedule_as_batch(worker.thread);
}

void ShardThreads::stop() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  for (Worker& worker : workers_) {
    worker.has_work.notify_one();
    if (worker.thread.joinable()) worker.thread.join();
  }
}

void ShardThreads::start(ShardedWork& work, std::span<const std::uint32_t> shards) {
  {
    const std::scoped_lock lock(mutex_);
    work.unfinished = shards.size();
    for (const std::uint32_t shard : shards)
      workers_[shard].queue.at(workers_[shard].given++ % most_works) = &work;
  }
  for (const std::uint32_t shard : shards) workers_[shard].has_work.notify_one();
}

bool ShardThreads::is_done(const ShardedWork& work) {
  const std::scoped_lock lock(mutex_);
  return work.unfinished == 0;
}

// A shard's thread may have no core to run on, and this one has nothing else to do.
void ShardThreads::wait(const ShardedWork& work) {
  std::unique_lock lock(mutex_);
  while (work.unfinished > 0) {
    const auto unserved = std::ranges::find_if(workers_, [&work](const Worker& worker) {
      return worker.has_work_waiting() && worker.queue.at(worker.taken % most_works) == &work;
    });
    if (unserved == workers_.end()) {
      work_done_.wait(lock);
      continue;
    }
    run_next(unserved - workers_.begin(), lock);
    if (unserved->has_work_waiting()) unserved->has_work.notify_one();
  }
}

void ShardThreads::run_next(std::size_t shard, std::unique_lock<std::mutex>& lock) {
  Worker& worker = workers_[shard];
  ShardedWork& work = *worker.queue.at(worker.taken++ % most_works);
  worker.busy = true;
  lock.unlock();
  work.run(shard);
  lock.lock();
  worker.busy = false;
  if (--work.unfinished == 0) work_done_.notify_one();
}

void ShardThreads::serve(std::size_t shard) {
  name_this_thread("durcast-shard");
  Worker& own = workers_[shard];
  for (std::unique_lock lock(mutex_);;) {
    own.has_work.wait(lock, [&] { return own.has_work_waiting() || stopping_; });
    if (!own.has_work_waiting()) return;
    run_next(shard, lock);
  }
}

}  // namespace durcast::detail
