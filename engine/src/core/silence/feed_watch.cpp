#include "core/silence/feed_watch.hpp"

namespace durcast::detail {

std::optional<Alarm> FeedWatch::end_unusual_wait(Time time, std::int64_t session) {
  if (wait_.since != WatchedWait::never && session == wait_.session) {
    const Duration waited = std::max(time - wait_.since, Duration{});
    if (wait_.raised() || to_seconds(waited) > lull_waits * wait_.rate.typical()) {
      lulls_.total += waited;
      ++version_;
    }
  }
  std::optional<Alarm> cleared;
  // After a stall of the network, the stamps go on from before the alarm.
  if (wait_.raised()) cleared = alarm(std::max(time, wait_.raised_at), false);
  end_wait(time, session);
  wait_.raised_at = WatchedWait::never;
  if (std::exchange(wait_.session, session) != session) {
    lulls_ = {lulls_.total, session, wait_.since, lulls_.total};
    ++version_;
  }
  return cleared;
}

Alarm FeedWatch::alarm(Time time, bool raised) const {
  Alarm made = wait_.alarm(time, raised);
  made.whole_feed = true;
  return made;
}

std::optional<Alarm> FeedWatch::check(const KnownHours& hours) {
  const Time was_due = due_;
  const Duration limit = rules_->limit(wait_, limit_factor);
  due_ = wait_.since + limit;
  if (due_ <= was_due) due_ = SilenceRules::deadline(hours, wait_.since, limit);
  if (due_ > was_due) return {};
  wait_.raised_at = std::exchange(due_, Time::max());
  return raised_alarm();
}

std::optional<Alarm> FeedWatch::rewind() {
  std::optional<Alarm> cleared;
  if (wait_.raised()) cleared = alarm(wait_.raised_at, false);
  wait_ = {};
  lulls_.session = wait_.session;
  due_ = Time::max();
  ++version_;
  return cleared;
}

std::optional<Alarm> FeedWatch::raised_alarm() const {
  if (!wait_.raised()) return {};
  return alarm(wait_.raised_at, true);
}

void FeedWatch::transfer(StateArchive& archive, MarketHours& hours,
                         const std::function<const ArrivalRate*(const std::string&)>& rate_of) {
  bool has_own_rate = true;
  std::uint32_t weekdays = hours.weekdays();
  std::uint64_t unused = 0;
  std::string only_symbol;
  archive(wait_, has_own_rate, weekdays, lulls_.total, unused, only_symbol);
  const bool has_waited = wait_.since != WatchedWait::never;
  // Snapshot format 1 ends here.
  if (archive.loading())
    lulls_ = {lulls_.total, wait_.session, has_waited ? wait_.since : Time{}, lulls_.total};
  if (!archive.loading() || !archive.exhausted())
    archive(lulls_.session_start, lulls_.before_session);
  if (!archive.loading()) return;
  archive.require(is_plausible(lulls_.session_start));
  hours.add_weekdays(weekdays);
  if (const ArrivalRate* const rate = has_own_rate ? nullptr : rate_of(only_symbol))
    wait_.rate = *rate;
  due_ = has_waited && !wait_.raised() ? wait_.since : Time::max();
  ++version_;
}

}  // namespace durcast::detail
