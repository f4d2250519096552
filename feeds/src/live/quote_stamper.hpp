#pragma once

#include <optional>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Puts quotes that come without a stamp on the exchange's clock, which the trades' stamps show.
/// After a stall, messages come much later than they were made. Quotes then wait for the next
/// trade, and are spread over the time up to it.
class QuoteStamper {
 public:
  /// Takes a message's events, among which the unstamped quotes have the time `received`. It takes
  /// out those that must wait, and puts in those whose wait is over.
  void stamp(std::vector<Event>& events, Time received);
  /// How long `release` may be put off; empty if no quote waits.
  [[nodiscard]] std::optional<Duration> longest_wait() const;
  /// Appends the waiting quotes, without the trade that they waited for.
  void release(std::vector<Event>& events) { release(events, Time::max()); }

 private:
  void release(std::vector<Event>& events, Time next_trade);
  bool learn_offset(Duration offset);
  Time in_order(Time time);

  /// The exchange's clock less ours at the latest trade, and the most that it has lately been.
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
