#include <condition_variable>
#include <deque>
#include <mutex>
#include <tuple>
#include <vector>

#include <unistd.h>

#include <engine/threads/shard_threads.hpp>
#include <engine/threads/thread_settings.hpp>

namespace durcast::detail {

struct ShardThreads::State {
  struct Task {
    ShardedWork* work;
    std::size_t shard;
  };

  explicit State(std::size_t shards) : queues(shards) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() {
    {
      const std::scoped_lock lock(mutex);
      stopping = true;
    }
    has_task.notify_all();
    for (std::thread& thread : threads) thread.join();
  }

  // Even one shard has a second thread, which encodes while the first forecasts.
  void start_threads() {
    while (threads.size() < std::max<std::size_t>(queues.size(), 2))
      schedule_as_batch(threads.emplace_back([this] { serve(); }));
  }

  // Forecasting comes first, since only it must be done in order.
  void serve() {
    name_this_thread("durcast-shard");
    for (std::unique_lock lock(mutex);;) {
      has_task.wait(lock, [this] { return has_tasks() || stopping; });
      if (!has_tasks()) return;
      const bool forecasts = !to_forecast.empty();
      std::deque<Task>& tasks = forecasts ? to_forecast : to_encode;
      const Task task = tasks.front();
      tasks.pop_front();
      const bool has_more = has_tasks();
      lock.unlock();
      if (has_more) has_task.notify_one();
      forecasts ? task.work->forecast(task.shard) : task.work->encode(task.shard);
      lock.lock();
      forecasts ? end_forecast(task) : end_encoding(*task.work, lock);
    }
  }

  void end_forecast(Task task) {
    std::deque<ShardedWork*>& queue = queues[task.shard];
    queue.pop_front();
    if (!queue.empty()) to_forecast.push_back({queue.front(), task.shard});
    to_encode.push_back(task);
  }

  void end_encoding(ShardedWork& work, std::unique_lock<std::mutex>& lock) {
    if (--work.unencoded_ > 0) return;
    lock.unlock();
    work.merge();
    lock.lock();
    work.done_ = true;
    work_done.notify_one();
  }

  [[nodiscard]] bool has_tasks() const { return !to_forecast.empty() || !to_encode.empty(); }

  pid_t process = ::getpid();
  std::mutex mutex;
  std::condition_variable has_task;
  std::condition_variable work_done;
  /// By shard: the batches that it has yet to forecast. Only the first is a task.
  std::vector<std::deque<ShardedWork*>> queues;
  std::deque<Task> to_forecast;
  std::deque<Task> to_encode;
  bool stopping = false;
  std::vector<std::thread> threads;
};

ShardThreads::ShardThreads(std::size_t shards) : state_(std::make_unique<State>(shards)) {
  state_->start_threads();
}

// A forked process has the parent's memory, but none of its threads. Joining them would never end,
// so their state is leaked.
ShardThreads::~ShardThreads() {
  if (state_->process != ::getpid()) std::ignore = state_.release();
}

ShardThreads::State& ShardThreads::state() const {
  if (state_->process != ::getpid()) {
    const std::size_t count = state_.release()->queues.size();
    state_ = std::make_unique<State>(count);
    state_->start_threads();
  }
  return *state_;
}

std::size_t ShardThreads::shards() const { return state_->queues.size(); }

void ShardThreads::start(ShardedWork& work, std::size_t shards) {
  State& own = state();
  std::unique_lock lock(own.mutex);
  work.unencoded_ = shards;
  work.done_ = false;
  for (std::size_t shard = 0; shard < shards; ++shard) {
    if (own.queues[shard].empty()) own.to_forecast.push_back({&work, shard});
    own.queues[shard].push_back(&work);
  }
  const bool has_tasks = own.has_tasks();
  lock.unlock();
  if (has_tasks) own.has_task.notify_one();
}

bool ShardThreads::is_done(const ShardedWork& work) const {
  const std::scoped_lock lock(state().mutex);
  return work.done_;
}

void ShardThreads::wait(const ShardedWork& work) const {
  State& own = state();
  std::unique_lock lock(own.mutex);
  own.work_done.wait(lock, [&work] { return work.done_; });
}

}  // namespace durcast::detail
