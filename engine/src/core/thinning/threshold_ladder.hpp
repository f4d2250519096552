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
        groups_((thresholds_.size() + lanes - 1) / lanes),
        narrow_groups_(thresholds_.back() <= most_narrow ? groups_.size()
                                                         : rungs_up_to(most_narrow) / lanes),
        wide_moves_(thresholds_.size()) {
    for (std::size_t i = 0; i < thresholds_.size() && is_narrow(i); ++i)
      groups_[i / lanes].below[i % lanes] = static_cast<std::int64_t>(thresholds_[i] - 1);
  }

  /// Every threshold starts a spell afresh.
  void open(Time time, Int128 level) {
    level_ = level;
    for (std::size_t i = low_; i <= high_; ++i) set(i, {0, time, rung(i).spells});
  }

  void see(Time time, Int128 level) {
    const Int128 step = level - std::exchange(level_, level);
    if (step == 0) return;
    const auto moved = [&](std::size_t place) { return magnitude(rung(place).after(time, step)); };
    const Int128 least = moved(low_);
    if (least > 0 && !std::exchange(has_moved_, true)) {
      low_ = high_ = std::max<std::size_t>(rungs_up_to(least), 1) - 1;
      set(low_, rung(0));
    }
    for (; least > 0 && low_ > 0 && least < thresholds_[low_]; --low_) set(low_ - 1, rung(low_));
    for (; high_ + 1 < thresholds_.size() && moved(high_) >= thresholds_[high_]; ++high_)
      set(high_ + 1, rung(high_));
    climb_narrow(time,
                 static_cast<std::int64_t>(std::clamp(step, -2 * most_narrow, 2 * most_narrow)));
    for (std::size_t i = std::max(low_, narrow_groups_ * lanes); i <= high_; ++i) {
      const Rung old = rung(i);
      const Int128 sum = old.after(time, step);
      set(i, magnitude(sum) >= thresholds_[i] ? Rung{0, time, old.spells + 1}
                                              : Rung{sum, old.start, old.spells});
    }
  }

  [[nodiscard]] std::uint64_t spells(std::size_t threshold) const {
    return rung(std::clamp(threshold, low_, high_)).spells;
  }

 private:
  /// Up to this threshold, 64 bits hold every sum, and several rungs fit in a vector.
  static constexpr Int128 most_narrow = Int128{1} << 61;
  static constexpr std::size_t lanes = 4;
  using Lanes [[gnu::vector_size(lanes * sizeof(std::int64_t))]] = std::int64_t;

  struct Rung {
    /// Since the open spell started.
    Int128 moved = 0;
    Time start;
    std::int64_t spells = 0;

    /// An event tied with the spell's start belongs to the previous spell, and so does not count.
    [[nodiscard]] Int128 after(Time time, Int128 step) const {
      return start == time ? 0 : moved + step;
    }
  };
  /// Adjacent rungs, one per vector lane. `below` and `moved` are valid only for narrow rungs.
  struct alignas(sizeof(Lanes)) Group {
    /// One less than the threshold.
    Lanes below{};
    Lanes moved{};
    Lanes start{};
    Lanes spells{};
  };

  static Int128 magnitude(Int128 number) { return number < 0 ? -number : number; }
  [[nodiscard]] bool is_narrow(std::size_t place) const { return place / lanes < narrow_groups_; }
  [[nodiscard]] std::size_t rungs_up_to(Int128 threshold) const {
    return std::ranges::count_if(thresholds_, [threshold](Int128 own) { return own <= threshold; });
  }

  [[nodiscard]] Rung rung(std::size_t place) const {
    const Group& group = groups_[place / lanes];
    const std::size_t lane = place % lanes;
    return {is_narrow(place) ? group.moved[lane] : wide_moves_[place],
            Time{Duration{group.start[lane]}}, group.spells[lane]};
  }
  void set(std::size_t place, const Rung& state) {
    Group& group = groups_[place / lanes];
    const std::size_t lane = place % lanes;
    wide_moves_[place] = state.moved;
    group.moved[lane] = static_cast<std::int64_t>(state.moved);
    group.start[lane] = state.start.time_since_epoch().count();
    group.spells[lane] = state.spells;
  }

  // Also updates lanes outside [low_, high_], which is harmless: those are overwritten before use.
  void climb_narrow(Time time, std::int64_t step) {
    const std::int64_t now = time.time_since_epoch().count();
    const std::size_t end = std::min(high_ / lanes + 1, narrow_groups_);
    Group* const groups = groups_.data();
    for (std::size_t i = low_ / lanes; i < end; ++i) {
      Group& group = groups[i];
      const Lanes moved = (group.moved + step) & (group.start != now);
      const Lanes ends = (moved > group.below) | (-moved > group.below);
      group.moved = moved & ~ends;
      group.start = (group.start & ~ends) | (now & ends);
      group.spells -= ends;
    }
  }

  std::vector<Int128> thresholds_;
  std::vector<Group> groups_;
  std::size_t narrow_groups_;
  /// By rung.
  std::vector<Int128> wide_moves_;
  /// Only rungs in [low_, high_] are followed. Each other rung equals the nearer end of that range.
  std::size_t low_ = 0;
  std::size_t high_ = 0;
  bool has_moved_ = false;
  Int128 level_ = 0;
};

}  // namespace durcast::detail
