#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>

#include <durcast/feeds/feed.hpp>
#include <engine/core/calendar.hpp>

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace durcast::detail {

struct LoopOptions {
  /// Plays a feed's events this many times as fast as they happened; 0 is flat out.
  double speed = 0;
  /// When pacing, the time that this calendar is closed passes at once.
  std::optional<Calendar> calendar;
  /// SIGINT and SIGTERM end the loop in good order.
  bool catch_signals = false;
  /// It spins when there is nothing to do, where otherwise it sleeps.
  bool busy_poll = false;
  /// The core that the loop's thread keeps to while it runs.
  std::optional<unsigned> core;
};

/// All but the first are optional.
struct LoopHandlers {
  std::function<void(std::span<const Event>)> on_events;
  /// The feed has nothing for now: the moment to send output on its way.
  std::function<void()> on_idle;
  /// About ten times a second.
  std::function<void()> on_tick;
  /// As often, while a paced replay waits: the event time that it has reached.
  std::function<void(Time)> on_clock;
  /// While it says no, the feed waits.
  std::function<bool()> ready;
  /// Without it, the feed's end stops the loop.
  std::function<void()> on_feed_end;
  std::function<void()> on_hangup;
  /// Told the feed's first event, it says how many events to pass over.
  std::function<std::uint64_t(const Event&)> skip;
};

/// An Asio loop with a tick and signals, on which a feed can be played beside other work.
class EventLoop {
 public:
  explicit EventLoop(LoopOptions options = {});
  ~EventLoop();

  [[nodiscard]] boost::asio::io_context& context();
  /// The feed, if there is one, is parsed on a thread of its own. Returns false if a signal ended
  /// the loop. A failure of the feed or a handler is thrown from here, after every event before it
  /// has been handled.
  bool run(Feed* feed, const LoopHandlers& handlers);
  /// Both are safe from any thread.
  void post(std::function<void()> work);
  void stop();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
