#include <condition_variable>
#include <deque>
#include <mutex>
#include <vector>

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

// Even one shard has a second thread, which encodes while the first forecasts.
ShardThreads::ShardThreads(std::size_t shards) : state_(std::make_unique<State>(shards)) {
  while (state_->threads.size() < std::max<std::size_t>(shards, 2))
    schedule_as_batch(state_->threads.emplace_back([&state = *state_] { state.serve(); }));
}

ShardThreads::~ShardThreads() = default;

std::size_t ShardThreads::shards() const { return state_->queues.size(); }

void ShardThreads::start(ShardedWork& work, std::size_t shards) {
  std::unique_lock lock(state_->mutex);
  work.unencoded_ = shards;
  work.done_ = false;
  for (std::size_t shard = 0; shard < shards; ++shard) {
    if (state_->queues[shard].empty()) state_->to_forecast.push_back({&work, shard});
    state_->queues[shard].push_back(&work);
  }
  const bool has_tasks = state_->has_tasks();
  lock.unlock();
  if (has_tasks) state_->has_task.notify_one();
}

bool ShardThreads::is_done(const ShardedWork& work) const {
  const std::scoped_lock lock(state_->mutex);
  return work.done_;
}

void ShardThreads::wait(const ShardedWork& work) const {
  std::unique_lock lock(state_->mutex);
  state_->work_done.wait(lock, [&work] { return work.done_; });
}

}  // namespace durcast::detail
