#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// Turns a false-alarm rate, as the mean number of waits between alarms, into limits on silence.
struct SilenceTolerance {
  static constexpr std::size_t settled_after = 64;
  /// Each alarm lengthens later limits by this share, which wears off over the mean number of waits
  /// between false alarms. That holds alarms to the requested rate, unless the limit reaches its
  /// cap.
  static constexpr double caution_per_alarm = 0.1;

  // With N waits between false alarms, and Poisson arrivals whose rate is estimated from n waits,
  // the predictive quantile is n (N^(1/n) - 1) mean waits. The typical wait is two mean waits.
  // `margin` allows for the longer tails of real feeds.
  explicit SilenceTolerance(double waits_between_false_alarms)
      : caution_decay(std::exp(-caution_per_alarm / waits_between_false_alarms)) {
    constexpr double margin = 1.35;
    for (std::size_t count = 1; count < typical_waits.size(); ++count) {
      const auto n = static_cast<double>(count);
      typical_waits[count] = margin / 2 * n * (std::pow(waits_between_false_alarms, 1 / n) - 1);
    }
  }

  /// By the number of waits seen: how many typical waits a silence may last.
  std::array<double, settled_after + 1> typical_waits{};
  double caution_decay;
};

/// Follows the typical wait: the length of the one in progress at a random moment. Unlike the mean,
/// a burst of events hardly moves it, and it sets the scale of the longest waits.
class ArrivalRate {
 public:
  void see(double seconds, const SilenceTolerance& tolerance) {
    const bool settled = is_settled();
    const double most_weight = settled ? settled_weight : 1;
    recent_.see(seconds, recent_memory, most_weight);
    lasting_.see(seconds, lasting_memory, most_weight);
    if (!settled) ++count_;
    caution_ = std::max(1.0, caution_ * tolerance.caution_decay);
    after_alarm_ = false;
  }
  /// Learns from a wait that raised an alarm. One outage must not dull the next alarm, but two in a
  /// row are taken as the new rate.
  [[gnu::noinline]] void learn_alarmed_wait(double seconds) {
    constexpr double most_caution = 4;
    recent_.wait = after_alarm_ ? std::max(recent_.wait, seconds / 2) : 1.5 * recent_.wait;
    caution_ = std::min(most_caution, caution_ * (1 + SilenceTolerance::caution_per_alarm));
    after_alarm_ = true;
  }

  /// The typical wait in seconds. A busy or quiet stretch may end at any moment, so this is the
  /// geometric mean of the recent and long-run averages, kept near the recent one.
  [[nodiscard]] double typical() const {
    return std::clamp(std::sqrt(recent_.wait * lasting_.wait), 0.6 * recent_.wait,
                      3 * recent_.wait);
  }
  [[nodiscard]] bool is_settled() const { return count_ == SilenceTolerance::settled_after; }
  /// A cheap lower bound on `typical`, valid now and after one more wait.
  [[nodiscard]] double least_typical() const {
    const double share = is_settled() ? 0.99 * (1 - settled_weight) : 0;
    return share * std::max(0.6 * recent_.wait, std::min(recent_.wait, lasting_.wait));
  }
  /// The longest silence that raises no alarm, in seconds; infinite before the first wait.
  [[nodiscard]] double longest(const SilenceTolerance& tolerance) const {
    return count_ == 0 ? INFINITY : caution_ * typical() * tolerance.typical_waits[count_];
  }

  void transfer(StateArchive& archive) {
    archive(recent_.wait, recent_.span, lasting_.wait, lasting_.span, caution_, count_,
            after_alarm_);
    archive.require(count_ <= SilenceTolerance::settled_after && caution_ >= 1 &&
                    recent_.wait >= 0 && recent_.span >= 0 && lasting_.wait >= 0 &&
                    lasting_.span >= 0);
  }

 private:
  /// The memories of the two averages, in typical waits.
  static constexpr double recent_memory = 16;
  static constexpr double lasting_memory = 2000;
  /// The largest weight of a single wait, once the rate is settled.
  static constexpr double settled_weight = 0.125;

  /// An average of waits, each weighted by its length.
  struct Average {
    double wait = 0;
    /// The seconds of waiting that the average covers.
    double span = 0;

    void see(double seconds, double memory, double most_weight) {
      span = std::min(span, memory * wait) + seconds;
      wait += (seconds - wait) * std::min(seconds / span, most_weight);
    }
  };

  Average recent_;
  Average lasting_;
  double caution_ = 1;
  std::uint32_t count_ = 0;
  bool after_alarm_ = false;
};

}  // namespace durcast::detail
