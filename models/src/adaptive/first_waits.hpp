#pragma once

#include <new>

#include <models/prefetch.hpp>

#include "adaptive/starter_network.hpp"

namespace durcast::detail {

/// The logs of a stream's first waits, and the inputs that the starter network gets from them. All
/// else here follows from those logs, so they are all that a saved state needs.
class FirstWaits {
 public:
  static constexpr std::size_t capacity = 300;

  /// It leaves the room for the logs untouched, so a stream with few spells keeps it out of memory.
  FirstWaits() { sorted_.fill(empty_place); }

  void clear() { new (this) FirstWaits; }
  /// There must be room for it, and the log must lie within ±30.
  void add(float log_wait);
  [[nodiscard]] std::span<const float> logs() const { return {logs_.data(), count_}; }
  /// Whether the waits so far are too few to tell the stream's pace. Once false, it stays so.
  [[nodiscard]] bool are_too_few() const;
  /// For the next spell, on a clock whose tick has this log.
  [[nodiscard]] StarterInputs inputs(float log_tick) const;
  /// Asks for all but the logs, of which a spell reads only a few.
  void prefetch() const {
    detail::prefetch(reinterpret_cast<const std::byte*>(this), offsetof(FirstWaits, logs_));
  }

 private:
  /// The quantiles are of so many of the latest waits.
  static constexpr std::size_t window = 96;
  static constexpr float empty_place = 1e9F;

  void slide_window(float log_wait);
  [[nodiscard]] float quantile(float level) const;

  std::size_t count_ = 0;
  float total_wait_ = 0;
  /// Fading means of the waits and of their logs, from the shortest memory to the longest.
  std::array<float, 3> means_ = {1, 1, 1};
  std::array<float, 3> mean_logs_{};
  /// Fading means of the logs' squared deviations, and of the products of neighbouring ones.
  float variance_ = 0;
  float covariance_ = 0;
  /// The same for the waits over their mean, which is all but blind to bursts.
  float ratio_variance_ = 0;
  float ratio_covariance_ = 0;
  float last_ratio_ = 0;
  /// The window's logs in rising order, and then at least one empty place.
  std::array<float, window + 1> sorted_;
  std::array<float, capacity> logs_;
};

}  // namespace durcast::detail
