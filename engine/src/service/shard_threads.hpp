#pragma once

#include <array>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include <engine/core/deferral.hpp>

namespace durcast::detail {

/// A thread for each shard of the symbols. They sleep while they have no work.
class ShardThreads final : public ShardRunner {
 public:
  explicit ShardThreads(std::size_t count);
  ShardThreads(const ShardThreads&) = delete;
  ShardThreads& operator=(const ShardThreads&) = delete;
  /// Finishes the work that was started.
  ~ShardThreads() override { stop(); }

  void favour_throughput();

  [[nodiscard]] std::size_t shards() const override { return workers_.size(); }
  void start(ShardedWork& work, std::span<const std::uint32_t> shards) override;
  [[nodiscard]] bool is_done(const ShardedWork& work) override;
  void wait(const ShardedWork& work) override;

 private:
  struct Worker {
    std::array<ShardedWork*, most_works> queue{};
    std::size_t given = 0;
    std::size_t taken = 0;
    /// Some thread is running one of its works.
    bool busy = false;
    std::condition_variable has_work;
    std::thread thread;

    [[nodiscard]] bool has_work_waiting() const { return taken != given && !busy; }
  };

  void serve(std::size_t shard);
  void run_next(std::size_t shard, std::unique_lock<std::mutex>& lock);
  void stop();

  std::mutex mutex_;
  std::condition_variable work_done_;
  std::deque<Worker> workers_;
  bool stopping_ = false;
};

}  // namespace durcast::detail
