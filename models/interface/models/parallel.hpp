#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace durcast::detail {

/// Runs task(0) to task(count − 1), starting them in order, and rethrows the first failure.
/// With `threads` 0 it uses every core.
template <class Task>
void run_in_parallel(std::size_t count, unsigned threads, const Task& task) {
  std::atomic<std::size_t> next{0};
  std::exception_ptr failure;
  std::once_flag failed;
  const auto work = [&] {
    for (std::size_t index = next++; index < count; index = next++) {
      try {
        task(index);
      } catch (...) {
        std::call_once(failed, [&] { failure = std::current_exception(); });
      }
    }
  };
  {
    const std::size_t wanted = threads == 0 ? std::thread::hardware_concurrency() : threads;
    std::vector<std::jthread> helpers;
    for (std::size_t i = 1; i < std::min(wanted, count); ++i) helpers.emplace_back(work);
    work();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace durcast::detail
