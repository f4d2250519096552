#pragma once

#include <numeric>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Learns a stream's clock tick: the largest that divides the last few hundred durations. It
/// forgets, so that one stray stamp does not make the clock fine for good.
class TickWatch {
 public:
  static constexpr std::uint32_t block = 256;

  /// A few durations can share any factor, so at first the tick must also divide the one known
  /// before or, if that is zero, a second.
  explicit TickWatch(Duration known) : previous_(known == Duration{} ? billion : known.count()) {}

  void see(Duration duration) {
    if (current_ == 0 || duration.count() % current_ != 0) {
      current_ = std::gcd(current_, duration.count());
      tick_ = std::gcd(current_, previous_);
    }
    if (++seen_ < block) return;
    previous_ = current_;
    current_ = 0;
    seen_ = 0;
  }

  [[nodiscard]] Duration tick() const { return Duration{tick_}; }

 private:
  std::int64_t previous_;
  std::int64_t current_ = 0;
  std::int64_t tick_ = previous_;
  std::uint32_t seen_ = 0;
};

}  // namespace durcast::detail
