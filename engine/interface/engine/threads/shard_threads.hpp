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
  /// It follows that shard's `forecast`, and may run beside any other work. So even one symbol
  /// keeps several cores busy.
  virtual void encode(std::size_t shard) noexcept = 0;
  /// It follows every `encode`.
  virtual void merge() noexcept = 0;

 private:
  friend class ShardThreads;
  std::size_t unencoded_ = 0;
  bool done_ = true;
};

/// The threads that work for so many shards. They sleep while they have no work.
class ShardThreads {
 public:
  explicit ShardThreads(std::size_t shards);
  ShardThreads(const ShardThreads&) = delete;
  ShardThreads& operator=(const ShardThreads&) = delete;
  ~ShardThreads();

  [[nodiscard]] std::size_t shards() const;
  /// For the first so many shards.
  void start(ShardedWork& work, std::size_t shards);
  [[nodiscard]] bool is_done(const ShardedWork& work) const;
  void wait(const ShardedWork& work) const;

 private:
  struct State;
  /// A forked process gets threads of its own here.
  [[nodiscard]] State& state() const;

  mutable std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
