#include "live/quote_stamper.hpp"

#include <algorithm>
#include <utility>

namespace durcast::detail {

using namespace std::chrono_literals;

/// Clocks, or stamps, that are further apart than this differ by a fault or a step, not by delay.
constexpr Duration longest_lag = 1min;

bool QuoteStamper::learn_offset(Duration offset) {
  const auto is_near = [offset](std::optional<Duration> other) {
    return other && std::chrono::abs(offset - *other) < longest_lag;
  };
  const bool usual = is_near(offset_);
  const bool plausible = offset_ ? usual : is_near(0s);
  if (!plausible && !is_near(std::exchange(doubted_offset_, offset))) return false;
  doubted_offset_.reset();
  best_offset_ = usual ? std::max(best_offset_, offset) : offset;
  offset_ = offset;
  return true;
}

Time QuoteStamper::in_order(Time time) {
  if (time > latest_stamp_ || time < latest_stamp_ - longest_lag) latest_stamp_ = time;
  return latest_stamp_;
}

void QuoteStamper::stamp(std::vector<Event>& events, Time received) {
  constexpr Duration stall = 500ms;
  const Duration pause =
      std::clamp<Duration>(received - std::exchange(latest_received_, received), 0s, longest_lag);
  best_offset_ -= pause / 100;  // Decays, so that a step of either clock is eventually forgotten.
  if (events.empty()) return;
  Event& event = events.back();
  if (event.kind == EventKind::quote && event.time == received) {
    const bool unsure = offset_ ? pause > stall || *offset_ < best_offset_ - stall / 2
                                : !has_waited_for_first_trade_;
    if (unsure || !waiting_.empty()) {
      waiting_.push_back(event);
      events.pop_back();
    } else {
      event.time = in_order(received + offset_.value_or(0s));
    }
  } else if (event.kind == EventKind::trade) {
    const Time time = event.time;
    const std::optional<Duration> before = offset_;
    if (!learn_offset(time - received)) {
      // A first trade that is far from our clock keeps its place among the quotes, and waits with
      // them.
      if (!offset_ && !waiting_.empty())
        std::ranges::move(std::exchange(events, {}), back_inserter(waiting_));
      return;
    }
    if (!waiting_.empty()) {
      const std::optional<Duration> after = std::exchange(offset_, before ? before : offset_);
      std::vector<Event> quotes;
      release(quotes, time);
      offset_ = after;
      events.insert(events.begin(), quotes.begin(), quotes.end());
    }
    in_order(time);
  }
}

std::optional<Duration> QuoteStamper::longest_wait() const {
  if (waiting_.empty()) return {};
  // The trade that follows a stall is on its way already, but a first trade may take a while.
  constexpr Duration after_a_stall = 20ms;
  constexpr Duration for_first_trade = 1s;
  return offset_ ? after_a_stall : for_first_trade;
}

// The waiting quotes happened after the latest stamp, and no later than `next_trade`.
void QuoteStamper::release(std::vector<Event>& events, Time next_trade) {
  has_waited_for_first_trade_ = true;
  if (waiting_.empty()) return;
  const Duration offset = offset_.value_or(0s);
  const Time from = latest_stamp_;
  const Time to = std::min(next_trade, waiting_.back().time + std::max(offset, best_offset_));
  const bool in_a_burst = from != Time{} && from < to && from > to - longest_lag &&
                          waiting_.back().time - waiting_.front().time < (to - from) / 2 &&
                          next_trade != Time::max();
  std::int64_t place = 0;
  for (Event& event : waiting_) {
    if (event.kind == EventKind::quote)
      event.time = in_order(in_a_burst ? from + (to - from) / std::ssize(waiting_) * ++place
                                       : std::min(event.time + offset, next_trade));
    events.push_back(event);
  }
  waiting_.clear();
}

}  // namespace durcast::detail
