#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <durcast/feeds/event.hpp>
#include <feeds/zone.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// Finds one symbol's bad prints without looking ahead. A trade price far from the last good one is
/// suspect. If the price comes back, the suspects were bad prints; if it stays away, it has jumped.
class PrintFilter {
 public:
  enum class Verdict : std::uint8_t {
    good,
    /// The price must not be used.
    suspect,
    /// The price is good, and shows that the symbol's first price was a bad print.
    corrects_first
  };

  /// Adds to `bad_prints` once suspects are known to have been bad.
  Verdict judge(const Event& trade, std::uint64_t& bad_prints) {
    const auto price = static_cast<double>(trade.price.billionths);
    const double seconds = 1e-9 * static_cast<double>((trade.time - last_time_).count());
    // Until this many price changes show the usual step, any move of up to a tenth is accepted.
    constexpr std::uint32_t settling_steps = 10;
    const double move = std::abs(price - last_price_);
    const double limit = std::max(
        8 * (mean_move_ + step_),
        steps_ < settling_steps ? 0.1 * std::min(std::abs(price), std::abs(last_price_)) : 0);
    if (move <= limit && has_price()) [[likely]] {
      if (suspects_ > 0) bad_prints += take_suspects();
      accept(trade, move, seconds);
      return Verdict::good;
    }
    return judge_far(trade, move, limit, seconds, bad_prints);
  }

  void transfer(StateArchive& archive) {
    archive(last_time_, last_price_, mean_move_, step_, mean_wait_, trades_, steps_, suspects_,
            suspects_above_);
    archive.require(is_plausible(last_time_));
  }
  void transfer_suspect_stamps(StateArchive& archive) { archive(suspect_time_, suspect_stamps_); }

 private:
  /// Suspects at this many stamps in a row, all on one side, are a true jump. The prints of one
  /// stamp count once, since one late report or one bad order can make several.
  static constexpr std::uint32_t jump_stamps = 4;

  [[nodiscard]] bool has_price() const { return last_price_ != 0 || last_time_ != Time{}; }
  std::uint32_t take_suspects() {
    suspect_stamps_ = 0;
    return std::exchange(suspects_, 0);
  }

  [[gnu::noinline]] Verdict judge_far(const Event& trade, double move, double limit, double seconds,
                                      std::uint64_t& bad_prints) {
    const auto price = static_cast<double>(trade.price.billionths);
    if (!has_price()) {
      last_time_ = trade.time;
      last_price_ = price;
      return Verdict::good;
    }
    // After a pause the limit grows with the square root of the time, as for a random walk.
    const bool explained = move * move <= limit * limit * seconds / (10 * mean_wait_ + 1);
    const bool above = price > last_price_;
    if (above != std::exchange(suspects_above_, above)) bad_prints += take_suspects();
    const bool new_stamp = std::exchange(suspect_time_, trade.time) != trade.time || suspects_ == 0;
    if (!explained && (!new_stamp || ++suspect_stamps_ < jump_stamps)) {
      ++suspects_;
      // Widens the limit a little with each suspect stamp, in case it is too tight.
      if (new_stamp) mean_move_ += (limit - mean_move_) / 100;
      return Verdict::suspect;
    }
    take_suspects();
    if (!explained && trades_ == 0) {
      *this = {};
      last_time_ = trade.time;
      last_price_ = price;
      ++bad_prints;
      return Verdict::corrects_first;
    }
    accept(trade, std::min(move, 4 * limit), seconds);
    return Verdict::good;
  }

  void accept(const Event& trade, double move, double seconds) {
    last_time_ = trade.time;
    last_price_ = static_cast<double>(trade.price.billionths);
    const double rate = trades_ < 100 ? 1.0 / ++trades_ : 0.01;
    mean_move_ += rate * (move - mean_move_);
    mean_wait_ += rate * (std::min(seconds, 600.0) - mean_wait_);
    if (move == 0) return;
    const double step_rate = steps_ < 200 ? 1.0 / ++steps_ : 0.005;
    step_ += step_rate * ((step_ > 0 ? std::min(move, 2 * step_) : move) - step_);
  }

  /// The stamp and the price, in billionths, of the last good trade. Both are 0 before the first.
  Time last_time_;
  double last_price_ = 0;
  /// The mean absolute change from trade to trade, and a robust mean of the changes that are not 0.
  double mean_move_ = 0;
  double step_ = 0;
  double mean_wait_ = 0;
  /// How many values the means hold, capped at the length of their memories.
  std::uint32_t trades_ = 0;
  std::uint32_t steps_ = 0;
  std::uint32_t suspects_ = 0;
  std::uint32_t suspect_stamps_ = 0;
  Time suspect_time_;
  bool suspects_above_ = false;
};

}  // namespace durcast::detail
