#pragma once

#include "order/input.hpp"

namespace durcast::detail {

/// Tells the user what the conditioner found in a file or a pipe. It fails the input if the stamps
/// show that they are misread, or if more than 1% of the events are out of order.
class OrderCheck {
 public:
  OrderCheck(Input& input, Zone zone, ReadControl& control)
      : input_(input), zone_(std::move(zone)), control_(control) {}

  // Call these before, while and after each batch is screened.
  void begin(const PlacedEvents& batch) { unscreened_ = batch.events; }
  void take(const Conditioner::Fault& fault);
  /// `more` says whether the reader has more events. Returns whether the input should continue.
  bool finish(PlacedEvents& batch, bool more);

 private:
  [[nodiscard]] std::string place(std::uint64_t number) const;
  [[nodiscard]] ClockTime on_clock(Time time) const;
  [[nodiscard]] Time first_stamp_on_date_of(Time time) const;
  /// Explains a step back from `from` to the events `after` as a misread zone or date. Empty if the
  /// step is ordinary disorder.
  [[nodiscard]] std::string misreading(Time from, std::span<const Event> after);

  Input& input_;
  Zone zone_;
  ReadControl& control_;
  std::span<const Event> unscreened_;
  /// The first stamp on the latest date.
  Time date_began_;
  /// The hour last passed to `zone_that_repeats`, remembered because that search is slow.
  Time hour_looked_up_;
  std::uint64_t events_ = 0;
  std::uint64_t out_of_order_ = 0;
  std::uint64_t last_stray_ = 0;
  std::string first_fault_;
  std::optional<std::uint64_t> refused_at_;
};

}  // namespace durcast::detail
