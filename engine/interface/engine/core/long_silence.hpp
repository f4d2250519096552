#pragma once

#include <algorithm>
#include <cmath>

#include <durcast/feeds/event.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// Detects silences that are far longer than the event rate explains. Such a silence of the whole
/// feed is a closure, and one of a symbol is a break in its price.
class LongSilence {
 public:
  /// No shorter silence is long, however busy the feed.
  static constexpr Duration shortest = std::chrono::minutes{30};

  /// Learns from an ordinary wait.
  void see(Duration wait) {
    const double seconds = 1e-9 * static_cast<double>(wait.count());
    seconds_ += seconds;
    squares_ += seconds * seconds;
    active_seconds_ += std::min(seconds, minute);
    ++waits_since_long_;
    if (seconds_ > memory_seconds) [[unlikely]] {
      fade();
    }
  }

  /// Notes a long silence. Two long silences with hardly an event between them show that the rate
  /// has fallen, so the second is learnt as an ordinary wait of the longest allowed length.
  void note_long_silence() {
    constexpr std::uint64_t few_waits = 8;
    if (waits_since_long_ < few_waits && limit() < never) see(limit());
    waits_since_long_ = 0;
  }

  /// The longest silence that the rate explains.
  [[nodiscard]] Duration by_rate() const {
    if (squares_ == 0) return never;
    // For Poisson events the typical wait is two mean waits, so about one wait in 10^8 exceeds ten
    // typical waits. With only n waits the predictive quantile is further out. `n` is an effective
    // count, to which a burst adds little.
    constexpr double typical_waits = 10;
    constexpr double waits_per_mistake = 1e6;
    const double n = std::min(seconds_ / typical(), seconds_);
    double seconds =
        typical() * std::max(typical_waits, n / 2 * (std::pow(waits_per_mistake, 1 / n) - 1));
    // One long wait, such as that after an early print, sets the typical wait for a day. So the
    // mean wait is a second limit, with all the events of a minute counted as one.
    constexpr double fewest_minutes = 10;
    constexpr double mean_waits = 200;
    if (const double minutes = active_seconds_ / minute; minutes >= fewest_minutes)
      seconds = std::min(seconds, mean_waits * seconds_ / minutes);
    // A night may come after only a moment of trading, from which no rate is known yet.
    constexpr double night = 8 * 3600;
    seconds = std::min(seconds, std::max(night, mean_waits * seconds_));
    return Duration{static_cast<std::int64_t>(1e9 * std::min(seconds, to_seconds(never)))};
  }
  [[nodiscard]] Duration limit() const { return std::max(shortest, by_rate()); }
  /// The mean length in seconds of the wait that is in progress at a random moment.
  [[nodiscard]] double typical() const { return squares_ == 0 ? 0 : squares_ / seconds_; }

  void transfer(StateArchive& archive) {
    archive(seconds_, squares_, active_seconds_, waits_since_long_);
    archive.require(seconds_ >= 0 && squares_ >= 0 && active_seconds_ >= 0 &&
                    (squares_ == 0 || seconds_ > 0) && squares_ + seconds_ < 1e30);
  }

 private:
  static constexpr double minute = 60;
  /// A whole day is remembered, so that a busy day does not make its quiet night look closed.
  static constexpr double memory_seconds = 2 * 86'400;
  static constexpr Duration never = std::chrono::years{100};

  [[gnu::noinline]] void fade() {
    constexpr double fewest_waits = 64;
    if (seconds_ < fewest_waits * typical()) return;
    seconds_ /= 2;
    squares_ /= 2;
    active_seconds_ /= 2;
  }

  /// Fading sums of the waits, of their squares, and of the first minute of each.
  double seconds_ = 0;
  double squares_ = 0;
  double active_seconds_ = 0;
  std::uint64_t waits_since_long_ = 0;
};

}  // namespace durcast::detail
