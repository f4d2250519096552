#pragma once

#include <stdexcept>
#include <utility>

#include <durcast/engine/engine.hpp>
#include <engine/core/arrival_rate.hpp>
#include <engine/core/known_hours.hpp>

namespace durcast::detail {

/// One wait that is being watched: a symbol's, or the whole feed's.
struct WatchedWait {
  static constexpr Time never = Time::min();

  /// The feed's time at the latest event.
  Time since = never;
  /// When the alarm was raised; `never` while it is not raised.
  Time raised_at = never;
  std::int64_t session = 0;
  ArrivalRate rate;

  [[nodiscard]] bool raised() const { return raised_at != never; }
  /// Learns from the wait that ends at this time. An outage counts as a wait that raised an alarm.
  void learn(Time time, std::int64_t in_session, const SilenceTolerance& tolerance,
             bool outage = false) {
    if (since == never || in_session != session || time <= since) return;
    const double seconds = 1e-9 * static_cast<double>((time - since).count());
    raised() || outage ? rate.learn_alarmed_wait(seconds) : rate.see(seconds, tolerance);
  }
  /// A silence alarm, for which the caller still has to set the series or `whole_feed`.
  [[nodiscard]] Alarm alarm(Time time, bool raised) const {
    return {.time = time,
            .raised = raised,
            .cause = AlarmCause::silence,
            .waited = std::max(time - since, Duration{})};
  }
  void transfer(StateArchive& archive) {
    archive(since, raised_at, session, rate);
    archive.require((since == never || is_plausible(since)) &&
                    (!raised() || is_plausible(raised_at)));
  }
};

/// How long a wait may last.
class SilenceRules {
 public:
  /// How long after its scheduled open a market may take to start trading.
  static constexpr Duration opening_delay = std::chrono::minutes{5};

  /// Throws std::invalid_argument.
  explicit SilenceRules(const EngineOptions& options)
      : tolerance(options.false_alarm_spells), floor_(options.silence_floor) {
    if (floor_ < Duration{} || floor_ > std::chrono::years{1})
      throw std::invalid_argument("`silence_floor` must be from 0 to a year");
  }

  static Duration bounded(double seconds) {
    constexpr double year = 3e7;
    return Duration{static_cast<std::int64_t>(1e9 * (seconds < year ? seconds : year))};
  }
  [[nodiscard]] Duration limit(const WatchedWait& wait, double factor = 1) const {
    return std::max(floor_, bounded(factor * wait.rate.longest(tolerance)));
  }
  /// A lower bound on `limit`, valid now and after one more wait. It does not depend on learning
  /// that wait, which keeps a long chain of divisions off each event's critical path.
  [[nodiscard]] Duration least_limit(const WatchedWait& wait, double factor = 1) const {
    return std::max(floor_,
                    bounded(factor * tolerance.typical_waits.back() * wait.rate.least_typical()));
  }

  /// A wait that reaches the close starts again when the market next opens.
  static Time deadline(const KnownHours& hours, Time since, Duration allowed) {
    constexpr int most_sessions = 16;
    for (int session = 0; session < most_sessions; ++session) {
      // A close that was found from the events may really be up to five minutes earlier.
      const Duration margin = hours.is_found(since) ? RecurringClosures::Slots{1} : Duration{};
      if (hours.is_open_throughout(since, since + allowed + margin)) return since + allowed;
      const Time open = hours.next_open(since);
      if (open == Time::max()) break;
      since = open + opening_delay;
    }
    return Time::max();
  }

  SilenceTolerance tolerance;

 private:
  Duration floor_;
};

/// What a symbol needs to know of the whole feed, to judge its own silence.
struct FeedLulls {
  /// The time so far in which the whole feed stood unusually still.
  Duration total{};
  /// The feed's current session, the time of that session's first event, and `total` at that time.
  std::int64_t session = 0;
  Time session_start;
  Duration before_session{};
};

}  // namespace durcast::detail
