#pragma once

#include <memory>
#include <optional>

#include <engine/core/market_hours.hpp>
#include <engine/service/event_loop.hpp>

// Files and pipes as a source of events.

namespace durcast::detail {

struct FeedSourceOptions {
  /// Plays the events this many times as fast as they happened; 0 is flat out.
  double speed = 0;
  /// When pacing, the time in which the market is closed passes at once.
  std::optional<MarketHours> hours;
  /// If set, events are numbered so that a later run can skip those already used. Called by
  /// `start`, it returns the selections under which feeds have been read before.
  std::function<std::vector<Selection>()> earlier_selections;
  /// Applies only if events are numbered. Events outside its dates are left for a later run.
  Selection selection;
};

/// Parses the feed on a thread of its own. A failure is thrown from the loop, after every event
/// before it has been delivered. The loop, the feed and the receiver must outlive the source.
std::unique_ptr<EventSource> open_feed_source(EventLoop& loop, Feed& feed, EventReceiver& receiver,
                                              FeedSourceOptions options);

/// A receiver that plays one feed to itself, on a loop of its own.
class FeedPlayer : public EventReceiver {
 public:
  /// Runs until the feed ends or `stop` is called. Call it once.
  void play(Feed& feed, FeedSourceOptions options = {});

 protected:
  /// Called every `EventLoop::tick_period`.
  virtual void tick() {}
  void stop() { loop_.stop(); }

 private:
  void input_ended() final { stop(); }

  EventLoop loop_;
};

}  // namespace durcast::detail
