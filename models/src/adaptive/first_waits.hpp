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

  /// Leaves `logs_` uninitialised, so that a stream with few spells does not make its pages
  /// resident.
  FirstWaits() { sorted_.fill(empty_place); }

  void clear() { new (this) FirstWaits; }
  /// Requires fewer than `capacity` waits so far, and a log within ±30.
  void add(float log_wait);
  [[nodiscard]] std::span<const float> logs() const { return {logs_.data(), count_}; }
  /// Whether the waits so far are too few to tell the stream's pace. Once false, it stays so.
  [[nodiscard]] bool are_too_few() const;
  /// The starter's inputs for the next spell. `log_tick` is the log of the clock's tick.
  [[nodiscard]] StarterInputs inputs(float log_tick) const;
  /// Prefetches every member but `logs_`, of which a spell reads only a few entries.
  void prefetch() const {
    detail::prefetch(reinterpret_cast<const std::byte*>(this), offsetof(FirstWaits, logs_));
  }

 private:
  /// The number of latest waits from which quantiles are taken.
  static constexpr std::size_t window = 96;
  static constexpr float empty_place = 1e9F;

  void slide_window(float log_wait);
  [[nodiscard]] float quantile(float level) const;

  std::size_t count_ = 0;
  float total_wait_ = 0;
  /// Moving averages of the waits and of their logs, from the shortest memory to the longest.
  std::array<float, 3> means_ = {1, 1, 1};
  std::array<float, 3> mean_logs_{};
  /// The exponentially weighted variance and lag-1 autocovariance of the log waits.
  float variance_ = 0;
  float covariance_ = 0;
  /// The variance and autocovariance of wait / mean, which bursts of short waits hardly affect.
  float ratio_variance_ = 0;
  float ratio_covariance_ = 0;
  float last_ratio_ = 0;
  /// The window's logs in ascending order, padded with at least one `empty_place`.
  std::array<float, window + 1> sorted_;
  std::array<float, capacity> logs_;
};

}  // namespace durcast::detail
