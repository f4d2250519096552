#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <engine/core/calendar.hpp>

namespace durcast::detail {

/// A size in units of 1,024 billionths, so that any real size fits 64 bits, which convert cheaply.
inline float size_mark(Int128 billionths) {
  if (billionths >> 73 != 0) [[unlikely]] {
    return static_cast<float>(billionths >> 10);
  }
  return static_cast<float>(static_cast<std::int64_t>(billionths >> 10));
}

/// Follows a symbol's trades and quotes, to compute the Marks that a stream's Cutter does not.
class MarkTracker {
 public:
  explicit MarkTracker(EventKind followed) : followed_(followed) {}

  /// Nothing carries over from one session to the next.
  void enter(std::int64_t session) {
    if (session <= session_) return;
    *this = MarkTracker(followed_);
    session_ = session;
  }

  /// Takes each tick.
  void see(const Event& event) {
    // Trades and quotes may be stamped by different sources, so an event of the other kind takes
    // the stamp of the next event that the stream follows.
    if (event.kind == followed_ && std::exchange(other_untimed_, false)) other_time_ = event.time;
    if (event.kind == EventKind::trade) {
      size_ = event.size.billionths;
      volume_ += size_;
      side_ = event.side;
      if (event.price != Price::unknown()) price_ = event.price.billionths;
    } else {
      if (event.bid.billionths == bid_ && event.ask.billionths == ask_) return;
      bid_ = event.bid.billionths;
      ask_ = event.ask.billionths;
    }
    if (event.kind == followed_) return;
    ++other_events_;
    other_untimed_ = true;
  }

  /// Fills in the marks of a spell that starts. `first` means that no spell ends here.
  void mark(SpellStart& start, bool first) {
    Marks& marks = start.marks;
    const std::int64_t twice_price = followed_ == EventKind::trade ? 2 * price_ : bid_ + ask_;
    const std::int64_t change = first || twice_start_ == 0 ? 0 : twice_price - twice_start_;
    const std::int64_t from_mid = ask_ > bid_ && price_ != 0 ? 2 * price_ - bid_ - ask_ : 0;
    const std::int64_t nanosecond = start.time.time_since_epoch().count() % billion;
    marks.volume = size_mark(first ? size_ : volume_);
    marks.price_change = static_cast<float>(change);
    marks.spread = static_cast<float>(ask_ - bid_);
    marks.distance_from_mid = std::abs(static_cast<float>(from_mid)) / std::max(marks.spread, 1.0F);
    marks.other_events = first ? 0 : static_cast<float>(other_events_);
    marks.other_age =
        other_time_ == Time{}
            ? 0
            : 1e-9F * static_cast<float>(std::max(start.time - other_time_, Duration{1}).count());
    marks.nanosecond =
        static_cast<std::int32_t>(nanosecond < 0 ? nanosecond + billion : nanosecond);
    marks.side = side_ != Side::unknown ? sign(side_ == Side::buy ? 1 : -1)
                                        : sign(from_mid != 0 ? from_mid : change);
    marks.round_lot =
        size_ > 0 && size_ <= INT64_MAX && static_cast<std::int64_t>(size_) % (100 * billion) == 0;
    marks.sub_penny = price_ % (billion / 100) != 0;
    twice_start_ = twice_price;
    volume_ = 0;
    other_events_ = 0;
  }

  /// Saves or loads the tracker, and the open spell's marks.
  void transfer(StateArchive& archive, Marks& marks) {
    archive(session_, size_, volume_, price_, bid_, ask_, twice_start_, other_time_, other_events_,
            other_untimed_, side_);
    archive(marks.volume, marks.price_change, marks.spread, marks.distance_from_mid,
            marks.other_events, marks.other_age, marks.nanosecond, marks.side, marks.round_lot,
            marks.sub_penny);
    const auto is_price = [](std::int64_t price) {
      return price > INT64_MIN / 2 && price < INT64_MAX / 2;
    };
    archive.require(is_plausible(other_time_) && volume_ >> 120 == 0 && size_ >> 120 == 0 &&
                    std::ranges::all_of(std::array{price_, bid_, ask_}, is_price));
  }

 private:
  static std::int8_t sign(std::int64_t value) {
    return static_cast<std::int8_t>(std::clamp<std::int64_t>(value, -1, 1));
  }

  /// Sizes and prices are in billionths. `size_` is the last trade's, and `volume_` the open
  /// spell's.
  Int128 size_ = 0;
  Int128 volume_ = 0;
  std::int64_t price_ = 0;
  std::int64_t bid_ = 0;
  std::int64_t ask_ = 0;
  std::int64_t twice_start_ = 0;
  std::int64_t session_ = no_session;
  Time other_time_;
  std::uint64_t other_events_ = 0;
  bool other_untimed_ = false;
  Side side_ = Side::unknown;
  EventKind followed_;
};

}  // namespace durcast::detail
