#pragma once

#include <array>
#include <cstdlib>

#include <engine/core/calendar.hpp>

namespace durcast::detail {

/// One symbol's trading over the last ten minutes of its session, in sixty slots of ten seconds.
class RecentTrading {
 public:
  [[gnu::noinline]] void see(const Event& trade, Side side, std::int64_t session) {
    if (session != session_) {
      *this = {};
      session_ = session;
    }
    expire(trade.time);
    Sums change;
    if (side != Side::unknown) {
      change.signed_trades = 1;
      change.buys = side == Side::buy ? 1 : 0;
      change.side_changes = last_side_ != Side::unknown && side != last_side_ ? 1 : 0;
      last_side_ = side;
    }
    if (trade.price != Price::unknown()) {
      change.net_move = last_price_ == 0 ? 0 : trade.price.billionths - last_price_;
      change.summed_moves = std::abs(static_cast<std::int64_t>(change.net_move));
      last_price_ = trade.price.billionths;
    }
    slots_[place_of(latest_slot_)].add(change, 1);
    total_.add(change, 1);
  }

  /// Both shares are a half while there are no signed trades.
  [[nodiscard, gnu::noinline]] Covariates at(Time time, std::int64_t session) {
    if (session != session_) return {0.5, 0.5, 0, 0, 0};
    expire(time);
    const auto share = [this](std::int32_t count) {
      return total_.signed_trades == 0
                 ? 0.5F
                 : static_cast<float>(count) / static_cast<float>(total_.signed_trades);
    };
    const auto percent = [this](Int128 move) {
      return last_price_ <= 0 ? 0
                              : 100 * static_cast<float>(move) / static_cast<float>(last_price_);
    };
    const float net = percent(total_.net_move);
    return {share(total_.buys), share(total_.side_changes), std::abs(net), net,
            percent(total_.summed_moves)};
  }

  void transfer(StateArchive& archive) {
    archive(total_, session_, latest_slot_, last_price_, last_side_, slots_);
  }

 private:
  static constexpr std::int64_t slot_count = 60;
  using Slot = std::chrono::duration<std::int64_t, std::ratio<10>>;

  /// Integers, so that subtracting an expired slot leaves no rounding error.
  struct Sums {
    Int128 net_move = 0;
    Int128 summed_moves = 0;
    std::int32_t signed_trades = 0;
    std::int32_t buys = 0;
    std::int32_t side_changes = 0;

    void transfer(StateArchive& archive) {
      archive(net_move, summed_moves, signed_trades, buys, side_changes);
    }
    void add(const Sums& other, int sign) {
      net_move += sign * other.net_move;
      summed_moves += sign * other.summed_moves;
      signed_trades += sign * other.signed_trades;
      buys += sign * other.buys;
      side_changes += sign * other.side_changes;
    }
  };

  static std::size_t place_of(std::int64_t slot) {
    return (slot % slot_count + slot_count) % slot_count;
  }

  void expire(Time time) {
    const std::int64_t now = std::chrono::floor<Slot>(time.time_since_epoch()).count();
    for (latest_slot_ = std::max(latest_slot_, now - slot_count); latest_slot_ < now;) {
      Sums& oldest = slots_[place_of(++latest_slot_)];
      total_.add(oldest, -1);
      oldest = {};
    }
  }

  Sums total_;
  std::int64_t session_ = no_session;
  std::int64_t latest_slot_ = INT64_MIN;
  std::int64_t last_price_ = 0;
  Side last_side_ = Side::unknown;
  std::array<Sums, slot_count> slots_{};
};

}  // namespace durcast::detail
