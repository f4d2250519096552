#pragma once

#include <engine/core/market_hours.hpp>

#include "core/silence/watched_wait.hpp"

namespace durcast::detail {

/// Keeps the feed's time, and raises an alarm when the whole feed is silent for too long. It needs
/// only the stamps.
class FeedWatch {
 public:
  /// `rules` must outlive the watch.
  explicit FeedWatch(const SilenceRules& rules) : rules_(&rules) {}

  /// Takes the stamp of each tick that can end a spell, and returns whether the tick shows that the
  /// feed is alive. Calls `on_change` if the lulls may have changed, with any alarm that clears.
  template <class OnChange>
  bool see(Time time, std::int64_t session, const OnChange& on_change) {
    if (!wait_.raised()) [[likely]] {
      if (time <= wait_.since) return true;
      if (session == wait_.session && !may_be_lull(time)) [[likely]] {
        end_wait(time, session);
        return true;
      }
    }
    if (time == wait_.since) return false;  // Stamps that stand still end no wait.
    on_change(end_unusual_wait(time, session));
    return true;
  }

  /// The alarm is not due before this.
  [[nodiscard]] Time next_due() const { return due_; }
  /// Call when `next_due` has passed. Either postpones `next_due` or raises the alarm.
  std::optional<Alarm> check(const KnownHours& hours);
  /// The latest stamps were false, and the feed's time goes back. Returns the alarm that clears.
  std::optional<Alarm> rewind();

  /// Time::min() before the first tick.
  [[nodiscard]] Time time() const { return wait_.since; }
  [[nodiscard]] const FeedLulls& lulls() const { return lulls_; }
  /// Rises whenever the lulls change.
  [[nodiscard]] std::uint64_t version() const { return version_; }
  [[nodiscard]] std::optional<Alarm> raised_alarm() const;

  /// `rate_of` gives a named symbol's rate, or null. It is needed for a saved feed of one symbol,
  /// which may have no rate of its own.
  void transfer(StateArchive& archive, MarketHours& hours,
                const std::function<const ArrivalRate*(const std::string&)>& rate_of = {});

 private:
  /// A wait of the whole feed is a lull if it is longer than this many typical waits.
  static constexpr double lull_waits = 10;
  /// A symbol's forecast shortens its limit by about this factor, which stands in for the forecast
  /// that the whole feed lacks.
  static constexpr double limit_factor = 0.9;

  [[nodiscard]] bool may_be_lull(Time time) const {
    constexpr std::chrono::milliseconds least_lull{250};
    return time > wait_.since + std::max<Duration>(
                                    least_lull,
                                    SilenceRules::bounded(lull_waits * wait_.rate.least_typical()));
  }
  void end_wait(Time time, std::int64_t session) {
    const Duration least_limit = rules_->least_limit(wait_, limit_factor);
    wait_.learn(time, session, rules_->tolerance);
    wait_.since = std::max(wait_.since, time);
    due_ = wait_.since + least_limit;
  }
  /// Returns the alarm that clears.
  std::optional<Alarm> end_unusual_wait(Time time, std::int64_t session);
  [[nodiscard]] Alarm alarm(Time time, bool raised) const;

  const SilenceRules* rules_;
  WatchedWait wait_;
  Time due_ = Time::max();
  FeedLulls lulls_;
  std::uint64_t version_ = 0;
};

}  // namespace durcast::detail
