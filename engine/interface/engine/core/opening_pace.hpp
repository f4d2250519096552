#pragma once

#include <algorithm>
#include <optional>

#include <engine/core/long_silence.hpp>

namespace durcast::detail {

/// Says when a stream's models must start a session afresh. They usually go on from the last close.
/// But a day that petered out, as a half day with a few late trades does, says nothing of the next
/// morning. The rule looks only at the waits, so that fitting and streaming agree.
class OpeningPace {
 public:
  void see(double seconds) {
    latest_ += (seconds - latest_) * (1 / closing_spells);
    if (since_open_ >= opening_spells) [[likely]] {
      return;
    }
    ++since_open_;
    opening_weight_ = std::min(opening_weight_ + 1, remembered_opens * opening_spells);
    opening_ += (seconds - opening_) / opening_weight_;
  }

  /// Call when a spell opens with no predecessor, `pause` after the last spell ended. Returns the
  /// mean wait of earlier opens if the models must restart from that mean.
  [[nodiscard]] std::optional<double> restart_after(Duration pause) {
    if (pause < LongSilence::shortest) return {};
    since_open_ = 0;
    if (opening_weight_ == 0 || latest_ <= slowest_close * opening_) return {};
    return latest_ = opening_;
  }

  void transfer(StateArchive& archive) { archive(latest_, opening_, opening_weight_, since_open_); }

 private:
  static constexpr double closing_spells = 8;
  static constexpr double opening_spells = 100;
  static constexpr double remembered_opens = 5;
  /// A day has petered out if its last waits were this many times as long as the waits at an open.
  static constexpr double slowest_close = 20;

  /// The mean of the latest waits, and that of the first waits of the latest sessions.
  double latest_ = 0;
  double opening_ = 0;
  double opening_weight_ = 0;
  double since_open_ = 0;
};

}  // namespace durcast::detail
