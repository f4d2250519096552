#pragma once

#include <optional>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Gives unstamped quotes a time on the exchange's clock, whose offset from ours is estimated from
/// trades. After a stall, messages arrive long after they were sent. Quotes then wait for the next
/// trade, and are spread over the interval before it.
class QuoteStamper {
 public:
  /// Processes one message's events, in which unstamped quotes carry the time `received`. Removes
  /// the quotes that must wait, and inserts earlier quotes whose wait is over.
  void stamp(std::vector<Event>& events, Time received);
  /// How long `release` may be put off; empty if no quote waits.
  [[nodiscard]] std::optional<Duration> longest_wait() const;
  /// Appends the waiting quotes to `events` now, giving up on the next trade.
  void release(std::vector<Event>& events) { release(events, Time::max()); }

 private:
  void release(std::vector<Event>& events, Time next_trade);
  bool learn_offset(Duration offset);
  Time in_order(Time time);

  /// Exchange time minus local time at the latest trade, and the recent maximum of that offset.
  std::optional<Duration> offset_;
  Duration best_offset_{};
  /// An offset far from the others, which the next trade may confirm.
  std::optional<Duration> doubted_offset_;
  Time latest_stamp_;
  Time latest_received_;
  bool has_waited_for_first_trade_ = false;
  std::vector<Event> waiting_;
};

}  // namespace durcast::detail
