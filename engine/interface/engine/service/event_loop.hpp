#pragma once

#include <functional>
#include <memory>
#include <optional>

#include <feeds/source.hpp>

namespace durcast::detail {

struct LoopOptions {
  /// SIGINT and SIGTERM end the loop in good order.
  bool catch_signals = false;
  /// It spins when there is nothing to do, where otherwise it sleeps.
  bool busy_poll = false;
  /// The core to which the loop's thread is pinned while it runs.
  std::optional<unsigned> core;
};

/// Both are optional.
struct LoopHandlers {
  /// Called every `EventLoop::tick_period`.
  std::function<void()> on_tick;
  /// Called on SIGHUP.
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
  /// handler is thrown from here.
  bool run(const LoopHandlers& handlers = {});
  /// Both are safe from any thread.
  void post(std::function<void()> work);
  void stop();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
