#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// Finds a price's tick size from the commonest sizes of its changes. Sizes are counted in a few
/// slots, and a new size evicts the least used.
class TickFinder {
 public:
  /// Counts one price change, in billionths. A change of the mid may be a multiple of half a
  /// billionth.
  void observe(double change) {
    constexpr float kept = 1 - 1.0F / 500;
    constexpr double largest_exact = 0x1p53;
    const double halves = std::abs(2 * change);
    if (!(halves >= 1 && halves < largest_exact)) return;
    const auto size = static_cast<std::int64_t>(halves);
    auto* slot = std::ranges::find(slots_, size, &Slot::size);
    if (slot == slots_.end()) *(slot = std::ranges::min_element(slots_, {}, &Slot::count)) = {size};
    // The floor keeps a size that never comes again out of the slow denormal floats.
    for (Slot& each : slots_) each.count = std::max(kept * each.count, 1e-9F);
    slot->count += 1;
    total_ = kept * total_ + 1;
    choose();
  }

  /// In billionths; 0 before the first change.
  [[nodiscard]] double tick() const { return static_cast<double>(tick_) / 2; }

  void transfer(StateArchive& archive) {
    archive(slots_, total_, tick_);
    archive.require(tick_ >= 0 && std::ranges::min(slots_, {}, &Slot::size).size >= 0);
  }

 private:
  struct Slot {
    std::int64_t size = 0;
    float count = 0;
    void transfer(StateArchive& archive) { archive(size, count); }
  };

  /// The tick is the smallest size that is common. Without one, the price moves many ticks at a
  /// time, and the tick is the greatest common divisor of the sizes. Sizes that recur are preferred
  /// there, so that a few prints between the ticks do not spoil it.
  void choose() {
    constexpr float common_share = 0.15F;
    constexpr float prior_changes = 20;
    constexpr float recurring_count = 2.5F;
    tick_ = 0;
    for (const auto& [size, count] : slots_) {
      if (count > common_share * (total_ + prior_changes) && (tick_ == 0 || size < tick_))
        tick_ = size;
    }
    if (tick_ > 0) return;
    const bool several_recur = std::ranges::count_if(slots_, [](const Slot& slot) {
                                 return slot.count > recurring_count;
                               }) > 2;
    for (const auto& [size, count] : slots_) {
      if (!several_recur || count > recurring_count) tick_ = std::gcd(tick_, size);
    }
  }

  /// Sizes and the tick are in halves of a billionth.
  std::array<Slot, 8> slots_;
  float total_ = 0;
  std::int64_t tick_ = 0;
};

}  // namespace durcast::detail
