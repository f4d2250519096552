#pragma once

#include <atomic>

#include <feeds/source.hpp>

namespace durcast::detail {

/// Records whether and when (by the wall clock) a run was told to stop. Safe from any thread.
class StopRequest {
 public:
  void make() {
    auto unset = never;
    made_at_.compare_exchange_strong(unset, WallClock::now());
  }
  [[nodiscard]] bool made() const { return made_at_.load() != never; }
  [[nodiscard]] bool older_than(Duration age) const {
    return made_at_.load() < WallClock::now() - age;
  }

 private:
  static constexpr WallClock::time_point never = WallClock::time_point::max();
  std::atomic<WallClock::time_point> made_at_{never};
};

}  // namespace durcast::detail
