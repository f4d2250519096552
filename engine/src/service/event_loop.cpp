#include <utility>

#include <boost/asio/signal_set.hpp>

#include <engine/service/core_pin.hpp>
#include <engine/service/event_loop.hpp>

#include "service/asio.hpp"

namespace durcast::detail {

struct EventLoop::State {
  void tick(const LoopHandlers& handlers) {
    if (handlers.on_tick) handlers.on_tick();
    tick_timer.expires_after(tick_period);
    tick_timer.async_wait(
        [this, &handlers](boost::system::error_code /*error*/) { tick(handlers); });
  }

  void await_signal(const LoopHandlers& handlers) {
    signals.async_wait([this, &handlers](boost::system::error_code error, int signal) {
      if (error) return;
      if (signal == SIGHUP) {
        await_signal(handlers);
        handlers.on_hangup();
        return;
      }
      signalled = true;
      // So that a second signal kills the process, in case its output is stuck.
      signals.remove(SIGINT);
      signals.remove(SIGTERM);
      context.stop();
    });
  }

  LoopOptions options;
  asio::io_context context{1};
  asio::steady_timer tick_timer{context};
  asio::signal_set signals{context};
  bool signalled = false;
};

EventLoop::EventLoop(LoopOptions options) : state_(std::make_unique<State>(options)) {
  const CorePin checked(state_->options.core);
  if (!state_->options.catch_signals) return;
  state_->signals.add(SIGINT);
  state_->signals.add(SIGTERM);
}

EventLoop::~EventLoop() = default;
asio::io_context& EventLoop::context() { return state_->context; }
void EventLoop::post(std::function<void()> work) { asio::post(state_->context, std::move(work)); }
void EventLoop::stop() { state_->context.stop(); }

bool EventLoop::run(const LoopHandlers& handlers) {
  State& state = *state_;
  const CorePin pin(state.options.core);
  if (handlers.on_hangup) state.signals.add(SIGHUP);
  state.await_signal(handlers);
  state.tick(handlers);
  while (state.options.busy_poll && !state.context.stopped()) state.context.poll();
  state.context.run();
  return !state.signalled;
}

}  // namespace durcast::detail
