#pragma once

#include <array>
#include <optional>

#include <durcast/feeds/event.hpp>
#include <engine/core/recurring_closures.hpp>
#include <models/horizon_model.hpp>

namespace durcast::detail {

/// Finds the regular hours of a market that also trades thinly before and after them, as many stock
/// markets do. They show as a steep rise and a steep fall of the day's events.
class RegularHoursFinder {
 public:
  /// Counts an event. `lead` is the UTC offset of the market's zone at that time.
  void see(Time time, Duration lead) {
    if (time >= slot_end_) [[unlikely]] {
      enter_slot(time, lead);
    }
    ++events_[slot_];
  }
  /// The feed's time has gone back.
  void rewind() { slot_end_ = Time::min(); }
  /// Call at the end of a closure. Recomputes the regular hours, and decays the earlier days'
  /// counts.
  void update();
  [[nodiscard]] const std::optional<RegularHours>& hours() const { return hours_; }

  void transfer(StateArchive& archive);

 private:
  using Slots = RecurringClosures::Slots;
  static constexpr std::size_t slots_per_day = std::chrono::days{1} / Slots{1};

  void enter_slot(Time time, Duration lead);
  [[nodiscard]] std::optional<RegularHours> find() const;
  /// The mean event count in slots `first` to `end`, where `end` may lie in the next day.
  [[nodiscard]] double mean_events(std::size_t first, std::size_t end) const;

  Time slot_end_ = Time::min();
  std::uint32_t slot_ = 0;
  std::optional<RegularHours> hours_;
  std::array<double, slots_per_day> events_{};
};

}  // namespace durcast::detail
