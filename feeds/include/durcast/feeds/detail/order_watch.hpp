#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Counts one file's events whose stamps go backwards, per symbol and apart for trades and quotes.
class OrderWatch {
 public:
  void see(const Event& event, std::uint64_t line) {
    if (event.kind == EventKind::gap) return;
    if (event.symbol.index() >= latest_.size()) {
      latest_.resize(event.symbol.index() + 1, {Time::min(), Time::min()});
    }
    Time& latest = latest_[event.symbol.index()][event.kind == EventKind::trade ? 0 : 1];
    ++events_;
    if (event.time >= latest) {
      latest = event.time;
    } else if (late_++ == 0) {
      first_ = {line, event.time, latest};
    }
  }

  /// Throws std::runtime_error if more than 1% of the file was out of order.
  void check(const std::string& name) const;

 private:
  struct Lapse {
    std::uint64_t line = 0;
    Time time;
    Time after;
  };
  std::vector<std::array<Time, 2>> latest_;
  std::uint64_t events_ = 0;
  std::uint64_t late_ = 0;
  Lapse first_;
};

}  // namespace durcast::detail
