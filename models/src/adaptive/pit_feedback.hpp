#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

// What `adaptive` learns from its own PITs, besides the gradient of its log score.
namespace durcast::detail {

/// Gives more weight to spells whose PIT lands in an overfull bin. The log score alone leaves
/// errors of about 1% in the histogram, and is insensitive to the far tail.
class PitBalance {
 public:
  /// Takes a PIT, and returns the weight of its spell.
  float add(double pit) {
    constexpr float rate = 2e-5F;
    constexpr float tail = 0.002F;
    // A shifted slice of this array is a one-hot vector, so the bins are updated in whole vectors.
    static constexpr auto gains = [] {
      std::array<float, 2 * bins> around{};
      around[bins] = rate * bins;
      return around;
    }();
    const auto bin = static_cast<std::size_t>(pit * bins);
    float emphasis = 1 + std::clamp(16 * excess_[bin], -0.5F, 0.5F);
    for (std::size_t i = 0; i < bins; ++i)
      excess_[i] = excess_[i] - rate * (excess_[i] + 1) + gains[bins - bin + i];
    tail_excess_ -= rate * (tail_excess_ + 1);
    if (pit > 1 - tail) {
      emphasis *= std::exp(std::clamp(2 * tail_excess_, -1.5F, 1.5F));
      tail_excess_ += rate / tail;
    }
    return emphasis;
  }

 private:
  static constexpr std::size_t bins = 20;
  /// For each bin and for the upper tail: recent frequency / nominal frequency − 1.
  std::array<float, bins> excess_{};
  float tail_excess_ = 0;
};

/// Follows abrupt changes of the rate, by changing the unit in which the model sees time. All that
/// it has learnt of the waits' shape and memory then still holds.
class RateTracker {
 public:
  /// `unusual` says that the wait was far from any that the stream has had.
  void add(double pit, float logit, bool unusual) {
    // The logit over 1.8 is close to a standard normal.
    const float surprise = std::clamp(logit * (1 / 1.8F), -3.0F, 3.0F);
    surprise_ += rate * (surprise - surprise_);
    block_surprise_ += surprise;
    excess_spread_ +=
        spread_rate * (static_cast<float>(std::abs(pit - 0.5) - 0.25) - excess_spread_);
    outliers_ += ((unusual || std::abs(pit - 0.5) > 0.499 ? 1.0F : 1e-9F) - outliers_) / 64;
  }

  /// Call after each block of `spells` spells. `spread` is the log durations' standard deviation.
  void close_block(float spells, float spread, bool bunched) {
    const float z = surprise_ / std::sqrt(rate / 2);
    // Bunches of waits come from the market's machinery, and stay put when the rate moves. A change
    // of unit would lose them, and so needs more evidence.
    constexpr float change_z = 4.0F;
    constexpr float change_z_if_bunched = 6.5F;
    if (std::abs(z) > (bunched ? change_z_if_bunched : change_z))
      blocks_since_change_ = surprise_ = 0;
    push_ = std::copysign(0.1F * std::max(std::abs(z) - 1.5F, 0.0F), z);
    const float miss = std::exchange(block_surprise_, 0) / spells * std::min(spread, 2.0F);
    if (blocks_since_change_ < tracking_blocks)
      estimate_ = std::clamp(estimate_ + miss / (1 + blocks_since_change_ / 2), -40.0F, 40.0F);
    blocks_since_change_ = std::min(blocks_since_change_ + 1, settling_blocks);
    if (blocks_since_change_ >= settling_blocks) settled_ = estimate_ = log_unit();
  }

  /// Undoes any recent change of unit, for when the latest waits say nothing of the next ones.
  void forget_latest() {
    if (blocks_since_change_ < tracking_blocks) {
      estimate_ = settled_;
      blocks_since_change_ = settling_blocks;
    }
    push_ = surprise_ = block_surprise_ = 0;
  }

  /// Moves a settled log unit slightly towards 0, and returns the move. Otherwise the unit would
  /// drift over millions of spells, with the components drifting the other way to compensate.
  float decay_unit() {
    if (blocks_since_change_ < settling_blocks) return 0;
    const float move = std::clamp(-settled_, -2e-4F, 2e-4F);
    estimate_ = settled_ += move;
    return move;
  }

  /// Whether the last block showed a change of rate, or the PITs' spread shows a change of shape.
  [[nodiscard]] bool changed() const {
    return blocks_since_change_ == 1 ||
           std::abs(excess_spread_) > 4.5F * std::sqrt(spread_rate / 2 / 48);
  }
  /// A change of less than a factor of two is left to the network, so that a burst which passes
  /// leaves the bunches exactly where they were.
  [[nodiscard]] float log_unit() const {
    constexpr float about_log_two = 0.7F;
    return std::abs(estimate_ - settled_) < about_log_two ? settled_ : estimate_;
  }
  /// A temporary shift of the forecast's log location, while the PITs lean to one side.
  [[nodiscard]] float push() const { return push_; }
  /// Whether most recent waits have been far outside their forecasts, despite any change of unit.
  [[nodiscard]] bool is_lost() const { return outliers_ > 0.5F; }
  [[nodiscard]] bool is_possible() const {
    return std::abs(estimate_) <= 40 && std::abs(settled_) <= 40 && blocks_since_change_ >= 0;
  }

 private:
  static constexpr float rate = 0.06F;
  static constexpr float spread_rate = 0.005F;
  static constexpr float tracking_blocks = 30;
  static constexpr float settling_blocks = 500;

  /// The log time unit estimated since the latest change, and the last one that proved lasting.
  float estimate_ = 0;
  float settled_ = 0;
  float push_ = 0;
  float surprise_ = 0;
  float block_surprise_ = 0;
  /// The moving average of |PIT − ½| − ¼. For uniform PITs each term has mean 0 and variance 1/48.
  float excess_spread_ = 0;
  float blocks_since_change_ = settling_blocks;
  float outliers_ = 0;
};

}  // namespace durcast::detail
