#pragma once

#include <cstddef>
#include <memory>

namespace durcast::detail {

/// One batch of events, as the threads see it.
class ShardedWork {
 public:
  virtual ~ShardedWork() = default;
  /// A shard forecasts one batch at a time, in the order in which they were started.
  virtual void forecast(std::size_t shard) noexcept = 0;
  /// Runs after that shard's `forecast`, in parallel with any other work. So even one symbol keeps
  /// several cores busy.
  virtual void encode(std::size_t shard) noexcept = 0;
  /// Runs after every shard's `encode`.
  virtual void merge() noexcept = 0;

 private:
  friend class ShardThreads;
  std::size_t unencoded_ = 0;
  bool done_ = true;
};

/// The worker threads for a fixed number of shards. They sleep while they have no work.
class ShardThreads {
 public:
  explicit ShardThreads(std::size_t shards);
  ShardThreads(const ShardThreads&) = delete;
  ShardThreads& operator=(const ShardThreads&) = delete;
  ~ShardThreads();

  [[nodiscard]] std::size_t shards() const;
  /// Queues the work for shards 0 to `shards` - 1.
  void start(ShardedWork& work, std::size_t shards);
  [[nodiscard]] bool is_done(const ShardedWork& work) const;
  void wait(const ShardedWork& work) const;

 private:
  struct State;
  /// Starts new threads if the process has forked, since a child inherits none.
  [[nodiscard]] State& state() const;

  mutable std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
