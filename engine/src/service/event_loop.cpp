#include <thread>
#include <utility>

#include <boost/asio/signal_set.hpp>

#include <engine/service/core_pin.hpp>
#include <engine/service/event_loop.hpp>

#include "service/asio.hpp"

namespace durcast::detail {

struct EventLoop::State {
  void tick() {
    if (on_tick) on_tick();
    tick_timer.expires_after(tick_period);
    tick_timer.async_wait([this](boost::system::error_code /*error*/) { tick(); });
  }

  void await_signal() {
    signals.async_wait([this](boost::system::error_code error, int signal) {
      if (error) return;
      if (signal == SIGHUP) {
        asio::post(context, options.on_hangup);
        await_signal();
        return;
      }
      // So that a second signal kills the process.
      signals.remove(SIGINT);
      signals.remove(SIGTERM);
      interrupt();
    });
  }

  void interrupt() {
    stop_request.make();
    context.stop();
  }

  LoopOptions options;
  std::function<void()> on_tick;
  StopRequest stop_request;
  asio::io_context context{1};
  asio::steady_timer tick_timer{context};
  /// Signals have their own thread, since the loop's thread may be waiting for an output.
  asio::io_context signal_context{1};
  asio::signal_set signals{signal_context};
  std::thread signal_thread;
};

EventLoop::EventLoop(LoopOptions options) : state_(std::make_unique<State>(std::move(options))) {
  State& state = *state_;
  const CorePin checked(state.options.core);
  if (!state.options.catch_signals) return;
  state.signals.add(SIGINT);
  state.signals.add(SIGTERM);
  if (state.options.on_hangup) state.signals.add(SIGHUP);
  state.await_signal();
  state.signal_thread = std::thread([&state] { state.signal_context.run(); });
}

EventLoop::~EventLoop() {
  state_->signal_context.stop();
  if (state_->signal_thread.joinable()) state_->signal_thread.join();
}

void EventLoop::interrupt() { state_->interrupt(); }
const StopRequest& EventLoop::stop_request() const { return state_->stop_request; }
asio::io_context& EventLoop::context() { return state_->context; }
void EventLoop::post(std::function<void()> work) { asio::post(state_->context, std::move(work)); }
void EventLoop::stop() { state_->context.stop(); }

bool EventLoop::run(std::function<void()> on_tick) {
  State& state = *state_;
  const CorePin pin(state.options.core);
  state.on_tick = std::move(on_tick);
  state.tick();
  while (state.options.busy_poll && !state.context.stopped()) state.context.poll();
  state.context.run();
  return !state.stop_request.made();
}

}  // namespace durcast::detail
