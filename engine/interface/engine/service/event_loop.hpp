#pragma once

#include <functional>
#include <memory>
#include <optional>

#include <engine/service/stop_request.hpp>

namespace durcast::detail {

struct LoopOptions {
  /// SIGINT and SIGTERM end the loop in good order.
  bool catch_signals = false;
  /// The loop spins instead of sleeping when there is nothing to do.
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
  /// Runs until `stop` and returns true, or until a signal or `interrupt` and returns false. A
  /// source's or handler's exception is thrown from here. `on_tick`, if set, is called every
  /// `tick_period`.
  bool run(std::function<void()> on_tick = {});
  // These are safe from any thread.
  void post(std::function<void()> work);
  void stop();
  /// Acts like a signal: the loop stops, and outputs that wait for a reader soon give up.
  void interrupt();
  [[nodiscard]] const StopRequest& stop_request() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
