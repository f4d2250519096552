#pragma once

#include <array>
#include <cstdint>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// The quantities that have a daily curve, as indices into `Flows`.
enum Flow : std::uint8_t { variance_flow, trade_flow, volume_flow, flow_count };
using Flows = std::array<double, flow_count>;

/// How the rates of variance, trades and volume go with the time of day. Each curve has a mean of 1
/// over the time that has been seen, and stays as it is until the day ends.
class DailyCurves {
 public:
  static constexpr double slot_seconds = 300;
  static constexpr std::size_t slot_count = 288;

  /// `second` counts from a midnight, and may exceed a day.
  static std::size_t slot_at(double second) {
    return static_cast<std::size_t>(second / slot_seconds) % slot_count;
  }
  [[nodiscard]] const std::array<float, flow_count>& heights(std::size_t slot) const {
    return slots_[slot].heights;
  }
  [[nodiscard]] bool has_seen_a_day() const {
    return events_[variance_flow] + events_[trade_flow] > 0;
  }

  /// Adds `seconds` of today to a slot, with each flow's amount and the number of events behind it.
  void add(std::size_t slot, double seconds, const Flows& amounts, const Flows& events);
  /// Undoes an `add` of seconds in which nothing happened.
  void remove(std::size_t slot, double seconds);
  /// Learns from today, which counts as much as any other day however busy it was.
  void end_day();

  void transfer(StateArchive& archive);

 private:
  struct Slot {
    /// The decayed number of days on which the slot was observed, and the fraction observed today.
    float days = 0;
    float share_today = 0;
    std::array<float, flow_count> today{};
    /// Decayed sums of each day's height, and of its square.
    std::array<float, flow_count> sums{};
    std::array<float, flow_count> squares{};
    std::array<float, flow_count> heights = {1, 1, 1};
  };

  void add_today(Flow flow);
  void smooth(Flow flow);

  std::array<Slot, slot_count> slots_;
  /// The decayed number of events behind each curve, and today's number.
  Flows events_{};
  Flows events_today_{};
};

}  // namespace durcast::detail
