#pragma once

#include <functional>
#include <memory>
#include <optional>

#include <engine/service/stop_request.hpp>

namespace durcast::detail {

struct LoopOptions {
  /// SIGINT and SIGTERM end the loop in good order.
  bool catch_signals = false;
  /// It spins when there is nothing to do, where otherwise it sleeps.
  bool busy_poll = false;
  /// The core to which the loop's thread is pinned while it runs.
  std::optional<unsigned> core;
  /// Called on SIGHUP, if it is set and signals are caught.
  std::function<void()> on_hangup;
};

/// An Asio loop with a periodic tick and signals, on which event sources run.
class EventLoop {
 public:
  static constexpr std::chrono::milliseconds tick_period{100};

  explicit EventLoop(LoopOptions options = {});
  ~EventLoop();

  [[nodiscard]] boost::asio::io_context& context();
  /// Works until `stop`, or until a signal, and then returns false. A failure of a source or of a
  /// handler is thrown from here. `on_tick` is called every `tick_period`, if it is set.
  bool run(std::function<void()> on_tick = {});
  // These are safe from any thread.
  void post(std::function<void()> work);
  void stop();
  /// As a signal does: it stops, and what waits for a reader gives up before long.
  void interrupt();
  [[nodiscard]] const StopRequest& stop_request() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
