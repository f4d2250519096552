#pragma once

#include "core/silence/watched_wait.hpp"

namespace durcast::detail {

/// One symbol's silence, which has a deadline in the feed's time. So it is judged only as other
/// events come, and time in which the whole feed stood still is not held against it. An outage is
/// then one alarm.
class SymbolSilence {
 public:
  /// Takes each event that ends a silence. It is timed by feed time, since a symbol whose stamps
  /// lag the other symbols' would otherwise always seem late.
  void see(Time feed_time, std::int64_t session, const FeedLulls& lulls,
           const SilenceRules& rules) {
    const bool settled = wait.rate.is_settled();
    const Duration least = settled ? rules.least_limit(wait, least_forecast_factor) : Duration{};
    wait.learn(feed_time, session, rules.tolerance,
               lulls.total != lulls_before_ && was_outage(feed_time, lulls, rules));
    check_at_ = feed_time + (settled ? least : rules.limit(wait, least_forecast_factor));
    wait.since = feed_time;
    wait.raised_at = WatchedWait::never;
    wait.session = lulls.session;
    lulls_before_ = lulls.total;
  }

  /// The alarm is not due before feed time passes this.
  [[nodiscard]] Time check_at() const { return check_at_; }
  /// Call when `check_at` has passed. Either postpones the check, or raises the alarm and returns
  /// true. `forecast_q99` gives the 99% quantile of the forecast wait, if there is a sound
  /// forecast.
  template <class ForecastQ99>
  bool check(Time feed_time, const FeedLulls& lulls, const KnownHours& hours,
             const SilenceRules& rules, const ForecastQ99& forecast_q99) {
    const bool this_session = wait.session == lulls.session;
    const Time since =
        this_session ? wait.since : lulls.session_start + SilenceRules::opening_delay;
    const Duration excused =
        std::clamp(lulls.total - (this_session ? lulls_before_ : lulls.before_session), Duration{},
                   SilenceRules::bounded(INFINITY));
    // Tries the cheap, loose lower bounds on the deadline before the exact one.
    const Duration shortest = rules.limit(wait, least_forecast_factor) + excused;
    check_at_ = since + shortest;
    if (check_at_ >= feed_time) return false;
    Time due = SilenceRules::deadline(hours, since, shortest);
    if (due < feed_time)
      due = SilenceRules::deadline(hours, since, longest(forecast_q99(), rules) + excused);
    // Checks again within a minute, since a deadline in a later session moves earlier if the market
    // is seen to open on a new weekday.
    check_at_ = due < feed_time ? Time::max() : std::min(due, feed_time + std::chrono::minutes{1});
    if (due < feed_time) wait.raised_at = feed_time;
    return wait.raised();
  }

  void transfer(StateArchive& archive) {
    archive(wait, lulls_before_);
    // Snapshot format 1 ends here, and format 2 has one more field, which nothing uses.
    std::uint32_t unused = 0;
    if (!archive.loading() || !archive.exhausted()) archive(unused);
    if (archive.loading() && wait.since != WatchedWait::never && !wait.raised())
      check_at_ = wait.since;
  }

  WatchedWait wait;

 private:
  /// The smallest factor by which the forecast may scale the limit on a wait.
  static constexpr double least_forecast_factor = 0.75;

  /// Whether the wait that has just ended was too long, and mostly a lull of the whole feed.
  [[nodiscard, gnu::noinline]] bool was_outage(Time feed_time, const FeedLulls& lulls,
                                               const SilenceRules& rules) const {
    if (wait.since == WatchedWait::never) return false;
    const Duration waited = feed_time - wait.since;
    return 2 * (lulls.total - lulls_before_) > waited && waited > rules.limit(wait);
  }

  // The limit on the wait. On real trades the forecast's far tail is too erratic to set the limit
  // alone, so it has a weight of a quarter in a geometric mean with the typical wait.
  [[nodiscard]] Duration longest(std::optional<double> q99, const SilenceRules& rules) const {
    constexpr double typical_per_q99 = 0.3;
    if (!q99) return rules.limit(wait);
    const double factor = std::pow(typical_per_q99 * *q99 / wait.rate.typical(), 0.25);
    return rules.limit(wait, factor > least_forecast_factor ? factor : least_forecast_factor);
  }

  /// The feed's total of lulls when the wait began.
  Duration lulls_before_{};
  Time check_at_ = Time::max();
};

}  // namespace durcast::detail
