#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <durcast/engine/thinning.hpp>

namespace durcast::detail {

/// Counts the spells that a Cutter would make at each of many rising thresholds. A spell ends once
/// a level, which is a price or the volume so far, has moved that far. The thresholds at either end
/// that have not yet behaved differently share one rung, so only about a dozen are followed.
class ThresholdLadder {
 public:
  /// The thresholds are in the level's unit, and must not be empty.
  explicit ThresholdLadder(std::vector<Int128> thresholds)
      : thresholds_(std::move(thresholds)),
        rungs_(thresholds_.size()),
        low_(rungs_.size() / 2),
        high_(low_) {}

  /// Every threshold starts a spell afresh.
  void open(Time time, Int128 level) {
    level_ = level;
    for (std::size_t i = low_; i <= high_; ++i) rungs_[i] = {level, time, rungs_[i].spells};
  }

  void see(Time time, Int128 level) {
    if (std::exchange(level_, level) == level) return;
    const auto moved = [&](const Rung& rung) {
      const Int128 change = rung.start == time ? 0 : level - rung.level;
      return change < 0 ? -change : change;
    };
    if (const Int128 least = moved(rungs_[low_]); least > 0) {
      for (; low_ > 0 && least < thresholds_[low_]; --low_) rungs_[low_ - 1] = rungs_[low_];
    }
    for (; high_ + 1 < rungs_.size() && moved(rungs_[high_]) >= thresholds_[high_]; ++high_)
      rungs_[high_ + 1] = rungs_[high_];
    for (std::size_t i = low_; i <= high_; ++i) {
      // Which rungs end is all but random, so masks take the place of branches.
      Rung& rung = rungs_[i];
      const Int128 change = level - rung.level;
      const std::int64_t tied = rung.start == time ? -1 : 0;
      const auto shortfall = static_cast<std::int64_t>(
          ((change - thresholds_[i]) & (-change - thresholds_[i])) >> 127);
      const std::int64_t ends = ~shortfall & ~tied;
      rung.level += change & (ends | tied);
      rung.start += Duration{(time - rung.start).count() & ends};
      rung.spells -= ends;
    }
  }

  [[nodiscard]] std::uint64_t spells(std::size_t threshold) const {
    return rungs_[std::clamp(threshold, low_, high_)].spells;
  }

 private:
  struct Rung {
    /// Where the open spell started. A tie belongs to the spell before, and so moves its level.
    Int128 level = 0;
    Time start;
    std::int64_t spells = 0;
  };

  std::vector<Int128> thresholds_;
  std::vector<Rung> rungs_;
  /// Rungs outside these are like the nearer of them.
  std::size_t low_;
  std::size_t high_;
  Int128 level_ = 0;
};

}  // namespace durcast::detail
