#pragma once

#include <future>
#include <utility>

#include <boost/asio/thread_pool.hpp>

#include "service/asio.hpp"

namespace durcast::detail {

/// A thread for slow work. It starts at once, so that it does not inherit a later pin to a core.
class BackgroundThread {
 public:
  template <class Work>
  auto run(Work work) {
    std::packaged_task task(std::move(work));
    auto result = task.get_future();
    asio::post(pool_, [task = std::move(task)]() mutable { task(); });
    return result;
  }

 private:
  asio::thread_pool pool_{1};
};

template <class T>
bool is_ready(const std::future<T>& result) {
  return result.valid() && result.wait_for(std::chrono::seconds{0}) == std::future_status::ready;
}

}  // namespace durcast::detail
