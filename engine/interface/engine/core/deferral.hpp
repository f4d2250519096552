#pragma once

#include <span>

#include <durcast/engine/engine.hpp>

// An Engine cuts events into spells at once, and forecasts those a batch at a time. Its public
// calls leave no batch unfinished. These let a caller do so, and lend it threads.

namespace durcast::detail {

/// Work in parts that share nothing, each for one shard of the symbols.
class ShardedWork {
 public:
  virtual void run(std::size_t shard) noexcept = 0;

  /// Kept by the ShardRunner: the parts that it has started and not finished.
  std::size_t unfinished = 0;

 protected:
  ShardedWork() = default;
  ShardedWork(const ShardedWork&) = default;
  ShardedWork& operator=(const ShardedWork&) = default;
  ~ShardedWork() = default;
};

/// Runs each shard's parts in the order in which they were started.
class ShardRunner {
 public:
  /// No more works than this are unfinished at once.
  static constexpr std::size_t most_works = 8;

  virtual ~ShardRunner() = default;
  [[nodiscard]] virtual std::size_t shards() const = 0;
  virtual void start(ShardedWork& work, std::span<const std::uint32_t> shards) = 0;
  [[nodiscard]] virtual bool is_done(const ShardedWork& work) = 0;
  virtual void wait(const ShardedWork& work) = 0;
};

struct Deferral {
  /// Full batches are forecast by this runner from now on. It must last until the engine has
  /// settled for the last time. Callbacks are still called on the thread that pushes.
  static void use_runner(Engine& engine, ShardRunner& runner);
  /// As Engine::push, but the records may come in a later call.
  static void push(Engine& engine, std::span<const Event> events);
  /// Delivers every record so far. Each of the engine's own calls that reads a forecast does too.
  static void settle(Engine& engine);
};

}  // namespace durcast::detail
