#pragma once

#include <cstdlib>
#include <optional>
#include <utility>

#include <durcast/engine/thinning.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// Tells one symbol's real prices from blanks, among its trades or among its quotes. Feeds write 0
/// or −1 for a missing price, but spreads and commodities do trade at zero and below. So such a
/// price is real if it continues the ones before it.
class PriceCheck {
 public:
  /// Fast path: accepts an event whose prices are positive and sound, as nearly all are, and
  /// returns true. Otherwise nothing changes, and the event must go to `fault_of`.
  bool try_plain(const Event& event) {
    if (event.kind == EventKind::trade) {
      if (event.size < Size{}) return false;
      if (event.price <= Price{}) return event.price == Price::unknown();
      follow(event.price, event.price);
    } else {
      if (event.bid <= Price{} || event.bid > event.ask || is_wide(event)) return false;
      follow(event.bid, event.ask);
    }
    return true;
  }

  std::optional<SkipReason> fault_of(const Event& event) {
    if (event.kind == EventKind::trade) {
      if (event.size < Size{}) return SkipReason::negative_size;
      if (event.price == Price::unknown()) return {};
      if (event.price <= Price{} && !is_real(event.price, event.price)) [[unlikely]] {
        return SkipReason::non_positive_price;
      }
      follow(event.price, event.price);
      return {};
    }
    if (std::min(event.bid, event.ask) <= Price{}) [[unlikely]] {
      if (event.bid > event.ask || !is_real(event.bid, event.ask))
        return SkipReason::non_positive_price;
    } else if (event.bid > event.ask) {
      return SkipReason::crossed_quote;
    } else if (is_wide(event) && !continues(event.bid, event.ask)) {
      return SkipReason::stub_quote;
    }
    follow(event.bid, event.ask);
    return {};
  }

  void transfer(StateArchive& archive) { archive(last_, step_, has_been_negative_, in_doubt_); }

 private:
  /// A stub quote's ask is more than this many times its bid.
  static constexpr std::int64_t stub_ratio = 20;
  static constexpr std::int64_t no_price = INT64_MIN;

  /// The values that feeds write for a blank: 0, −1, and −99, −999 and so on.
  static bool may_be_blank(Price price) {
    if (price > Price{} || price.billionths % billion != 0) return false;
    std::int64_t whole = -price.billionths / billion;
    if (whole < 99) return whole <= 1;
    while (whole % 10 == 9) whole /= 10;
    return whole == 0;
  }

  static bool is_wide(const Event& quote) {
    return quote.ask.billionths / stub_ratio > quote.bid.billionths;
  }
  static std::int64_t mid(Price bid, Price ask) { return bid.billionths / 2 + ask.billionths / 2; }

  [[nodiscard]] bool continues(Price bid, Price ask) const {
    constexpr std::int64_t usual_steps = 6;
    return last_ != no_price && std::abs(mid(bid, ask) - last_) / usual_steps <= usual_step();
  }

  /// Until the price has moved, its last decimal place stands for its step, up to a cent.
  [[nodiscard]] std::int64_t usual_step() const {
    if (step_ > 0) return step_;
    std::int64_t place = billion / 100;
    while (2 * last_ % place != 0) place /= 10;
    return place;
  }

  [[gnu::noinline]] bool is_real(Price bid, Price ask) {
    const bool blank = may_be_blank(bid) || may_be_blank(ask);
    // A price that has jumped through zero is believed if it comes twice in a row.
    const bool real =
        continues(bid, ask) ||
        (!blank && (last_ == no_price || has_been_negative_ || std::exchange(in_doubt_, true)));
    has_been_negative_ = has_been_negative_ || (real && !blank);
    return real;
  }

  void follow(Price bid, Price ask) {
    in_doubt_ = false;
    const std::int64_t price = mid(bid, ask);
    const std::int64_t before = std::exchange(last_, price);
    if (before == no_price) return;
    // The update is capped, so that one wild print cannot make every blank look like a normal step.
    // It is branch-free, since price changes are unpredictable.
    const std::int64_t step = std::abs(price - before);
    const std::int64_t change =
        step_ == 0 ? step : (step / 4 < step_ ? step - step_ : 3 * step_) / 16;
    step_ += change & -static_cast<std::int64_t>(step != 0);
  }

  /// The last real price or mid, and the moving average of its non-zero changes, in billionths.
  std::int64_t last_ = no_price;
  std::int64_t step_ = 0;
  bool has_been_negative_ = false;
  bool in_doubt_ = false;
};

}  // namespace durcast::detail
