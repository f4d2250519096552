#pragma once

#include <engine/core/market_hours.hpp>

#include "core/silence/watched_wait.hpp"

namespace durcast::detail {

/// Keeps the feed's time, and raises an alarm when the whole feed is silent for too long. It needs
/// only the stamps.
class FeedWatch {
 public:
  /// The rules must outlive it.
  explicit FeedWatch(const SilenceRules& rules) : rules_(&rules) {}

  /// Takes the stamp of each tick that can end a spell, and returns whether it is a sign of life.
  /// `on_back` gets the alarm that clears.
  template <class OnBack>
  bool see(Time time, std::int64_t session, const OnBack& on_back) {
    constexpr std::chrono::milliseconds least_lull{250};
    if (time <= wait_.since && !wait_.raised()) return true;
    if (time == wait_.since) return false;  // Stamps that stand still end no wait.
    if (wait_.raised() ||
        (time > wait_.since + least_lull &&
         time > wait_.since + SilenceRules::bounded(lull_waits * wait_.rate.least_typical())))
        [[unlikely]] {
      end_lull(time, session);
      // After a stall of the network, the stamps go on from before the alarm.
      if (wait_.raised()) on_back(alarm(std::max(time, wait_.raised_at), false));
    }
    const Duration least_limit = rules_->least_limit(wait_);
    wait_.learn(time, session, rules_->tolerance);
    wait_.raised_at = WatchedWait::never;
    wait_.since = std::max(wait_.since, time);
    due_ = wait_.since + least_limit;
    if (std::exchange(wait_.session, session) != session) [[unlikely]] {
      lulls_ = {lulls_.total, session, wait_.since, lulls_.total};
      ++version_;
    }
    return true;
  }

  /// The alarm is not due before this.
  [[nodiscard]] Time next_due() const { return due_; }
  /// Call it when `next_due` has passed. It puts that off, or else raises the alarm.
  std::optional<Alarm> check(const KnownHours& hours);
  /// The latest stamps were false, and the feed's time goes back. Returns the alarm that clears.
  std::optional<Alarm> rewind();

  /// Time::min() before the first tick.
  [[nodiscard]] Time time() const { return wait_.since; }
  [[nodiscard]] const FeedLulls& lulls() const { return lulls_; }
  /// It rises whenever the lulls change.
  [[nodiscard]] std::uint64_t version() const { return version_; }
  [[nodiscard]] std::optional<Alarm> raised_alarm() const;

  /// `rate_of` gives a named symbol's rate, or null. A saved feed of one symbol may lack its own.
  void transfer(StateArchive& archive, MarketHours& hours,
                const std::function<const ArrivalRate*(const std::string&)>& rate_of = {});

 private:
  /// A wait of the feed is a lull if it is longer than so many typical ones.
  static constexpr double lull_waits = 10;

  void end_lull(Time time, std::int64_t session);
  [[nodiscard]] Alarm alarm(Time time, bool raised) const;

  const SilenceRules* rules_;
  WatchedWait wait_;
  Time due_ = Time::max();
  FeedLulls lulls_;
  std::uint64_t version_ = 0;
};

}  // namespace durcast::detail
