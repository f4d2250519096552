#pragma once

#include <exception>
#include <memory>
#include <queue>
#include <vector>

#include <durcast/feeds/detail/source.hpp>

namespace durcast::detail {

/// Interleaves sources by time. Equal stamps keep the order of the sources.
class Merge {
 public:
  void add(std::unique_ptr<Source> source);
  /// As Feed::read.
  bool read(std::vector<Event>& batch);

 private:
  struct Lane {
    std::unique_ptr<Source> source;
    std::vector<Event> events;
    std::size_t next = 0;
    /// Held back until the events before it have been delivered.
    std::exception_ptr failure;
    bool ended = false;

    bool refill();
  };
  using Head = std::pair<Time, std::size_t>;

  std::vector<Lane> lanes_;
  std::vector<std::size_t> drained_;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads_;
};

}  // namespace durcast::detail
