#pragma once

#include <map>

#include <durcast/engine/service.hpp>
#include <engine/core/arrival_rate.hpp>
#include <engine/core/market_hours.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {

/// Watches whether a running engine is making forecasts of what it is given.
class FeedHealth {
 public:
  FeedHealth(const Market& market, const Selection& selection) : given_hours_(market, selection) {}

  /// Call periodically. `clock` is feed time, or wall-clock time before the feed's first event.
  void look(Engine* engine, Time clock);

  /// Both are as in ServiceStatus.
  [[nodiscard]] const std::string& fault() const { return fault_; }
  [[nodiscard]] bool market_closed() const { return market_closed_; }

 private:
  [[nodiscard]] static std::string why_nothing_is_used(const Engine& engine);

  /// Used until there is an engine.
  MarketHours given_hours_;
  std::string fault_;
  std::string unused_because_;
  bool market_closed_ = false;
};

/// Notices, by the wall clock, one link that goes silent while others keep the feed alive.
class LinkSilence {
 public:
  explicit LinkSilence(const EngineOptions& options)
      : tolerance_(options.false_alarm_spells), floor_(options.silence_floor) {}

  /// Call it many times a second.
  void look(const LinkStatus& link, bool market_closed, WallClock::time_point now);
  [[nodiscard]] bool silent() const { return silent_; }

 private:
  SilenceTolerance tolerance_;
  Duration floor_;
  ArrivalRate rate_;
  std::uint64_t received_ = 0;
  /// Empty unless a wait is being timed.
  std::optional<WallClock::time_point> since_;
  bool silent_ = false;
};

/// Logs each fault once, and the recovery from them all.
class HealthLog {
 public:
  void see(const std::vector<std::string>& faults, WallClock::time_point now,
           const std::function<void(std::string_view)>& log);

 private:
  /// When each current fault began, by the wall clock.
  std::map<std::string, WallClock::time_point> since_;
  std::vector<std::string> logged_;
};

}  // namespace durcast::detail
