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
        narrow_(rungs_up_to(most_narrow)) {}

  /// Every threshold starts a spell afresh.
  void open(Time time, Int128 level) {
    level_ = level;
    for (std::size_t i = low_; i <= high_; ++i) rungs_[i] = {0, time, rungs_[i].spells};
  }

  void see(Time time, Int128 level) {
    const Int128 step = level - std::exchange(level_, level);
    if (step == 0) return;
    const auto moved = [&](const Rung& rung) {
      const Int128 change = rung.start == time ? 0 : rung.moved + step;
      return change < 0 ? -change : change;
    };
    const Int128 least = moved(rungs_[low_]);
    if (least > 0 && !std::exchange(has_moved_, true)) {
      low_ = high_ = std::max<std::size_t>(rungs_up_to(least), 1) - 1;
      rungs_[low_] = rungs_[0];
    }
    for (; least > 0 && low_ > 0 && least < thresholds_[low_]; --low_)
      rungs_[low_ - 1] = rungs_[low_];
    for (; high_ + 1 < rungs_.size() && moved(rungs_[high_]) >= thresholds_[high_]; ++high_)
      rungs_[high_ + 1] = rungs_[high_];
    const std::size_t first_wide = std::clamp(narrow_, low_, high_ + 1);
    climb(low_, first_wide, time,
          static_cast<std::int64_t>(std::clamp(step, -2 * most_narrow, 2 * most_narrow)));
    climb(first_wide, high_ + 1, time, step);
  }

  [[nodiscard]] std::uint64_t spells(std::size_t threshold) const {
    return rungs_[std::clamp(threshold, low_, high_)].spells;
  }

 private:
  /// Up to this threshold, 64 bits hold every sum, and are several times as quick.
  static constexpr Int128 most_narrow = Int128{1} << 61;

  struct Rung {
    /// Since the open spell started. A tie belongs to the spell before, and so does not count.
    Int128 moved = 0;
    Time start;
    std::int64_t spells = 0;
  };

  [[nodiscard]] std::size_t rungs_up_to(Int128 threshold) const {
    return std::ranges::count_if(thresholds_, [threshold](Int128 own) { return own <= threshold; });
  }

  // Which rungs end is all but random, so masks take the place of branches.
  template <class Integer>
  void climb(std::size_t begin, std::size_t end, Time time, Integer step) {
    Rung* const rungs = rungs_.data();
    const Int128* const thresholds = thresholds_.data();
    for (std::size_t i = begin; i < end; ++i) {
      Rung& rung = rungs[i];
      const Integer moved =
          (static_cast<Integer>(rung.moved) + step) & -static_cast<Integer>(rung.start != time);
      const std::int64_t ends = -static_cast<std::int64_t>((moved < 0 ? -moved : moved) >=
                                                           static_cast<Integer>(thresholds[i]));
      rung.moved = moved & ~ends;
      rung.start += Duration{(time - rung.start).count() & ends};
      rung.spells -= ends;
    }
  }

  std::vector<Int128> thresholds_;
  std::vector<Rung> rungs_;
  /// The number of rungs up to `most_narrow`.
  std::size_t narrow_;
  /// Rungs outside these are like the nearer of them.
  std::size_t low_ = 0;
  std::size_t high_ = 0;
  bool has_moved_ = false;
  Int128 level_ = 0;
};

}  // namespace durcast::detail
