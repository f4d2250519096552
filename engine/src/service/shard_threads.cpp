#include "service/shard_threads.hpp"

#include "service/thread_name.hpp"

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

void ShardThreads::wait(const ShardedWork& work) {
  std::unique_lock lock(mutex_);
  work_done_.wait(lock, [&work] { return work.unfinished == 0; });
}

void ShardThreads::serve(std::size_t shard) {
  name_this_thread("durcast-shard");
  Worker& own = workers_[shard];
  for (std::unique_lock lock(mutex_);;) {
    own.has_work.wait(lock, [&] { return own.taken != own.given || stopping_; });
    if (own.taken == own.given) return;
    ShardedWork& work = *own.queue.at(own.taken++ % most_works);
    lock.unlock();
    work.run(shard);
    lock.lock();
    if (--work.unfinished == 0) work_done_.notify_one();
  }
}

}  // namespace durcast::detail
