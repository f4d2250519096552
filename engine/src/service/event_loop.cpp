#include <thread>
#include <utility>

#include <boost/asio/signal_set.hpp>

#include <engine/service/core_pin.hpp>
#include <engine/service/event_loop.hpp>

#include "live/asio.hpp"
#include "service/batch_channel.hpp"

namespace durcast::detail {
namespace {

using WallClock = std::chrono::steady_clock;

/// Says when each event of a paced replay is due.
class Pacer {
 public:
  explicit Pacer(const LoopOptions& options)
      : speed_(options.speed), calendar_(options.calendar ? &*options.calendar : nullptr) {}

  WallClock::time_point due(Time time, WallClock::time_point now) {
    if (calendar_ != nullptr && !period_.contains(time)) period_ = calendar_->period_at(time);
    if (period_.closed) return now;
    if (!session_ || *session_ < period_.session) {
      session_ = period_.session;
      first_time_ = time;
      first_due_ = now;
    }
    const double seconds = std::clamp(to_seconds(time - first_time_) / speed_, 0.0, 1e9);
    return first_due_ +
           std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
  }

  /// The event time at this moment, but no later than `next`.
  [[nodiscard]] Time clock(WallClock::time_point now, Time next) const {
    const double seconds = to_seconds(now - first_due_) * speed_;
    if (!session_ || seconds >= to_seconds(next - first_time_)) return next;
    return std::min(next, first_time_ + Duration{static_cast<std::int64_t>(seconds * 1e9)});
  }

 private:
  double speed_;
  const Calendar* calendar_;
  Period period_;
  std::optional<std::int64_t> session_;
  Time first_time_;
  WallClock::time_point first_due_;
};

struct EventBatch {
  std::vector<Event> events;
  bool last = false;
  std::exception_ptr failure;
};

/// Hands a feed's events to the loop.
class Player {
 public:
  Player(asio::io_context& context, Feed& feed, const LoopHandlers& handlers,
         const LoopOptions& options)
      : context_(context), feed_(feed), handlers_(handlers) {
    if (options.speed > 0) pacer_.emplace(options);
    reader_ = std::thread([this] { read_feed(); });
  }
  Player(const Player&) = delete;
  Player& operator=(const Player&) = delete;

  ~Player() {
    if (!feed_ended_) feed_.cancel();
    // The reader may be waiting for a batch to come back.
    while (!feed_ended_) {
      if (current_ != nullptr) channel_.recycle(current_);
      current_ = channel_.receive();
      feed_ended_ = current_->last;
    }
    reader_.join();
  }

  void tick() const {
    if (pacer_ && !rest_.empty() && handlers_.on_clock) {
      handlers_.on_clock(pacer_->clock(WallClock::now(), rest_.front().time));
    }
  }

 private:
  void read_feed() {
    for (bool last = false; !last;) {
      EventBatch* const batch = channel_.acquire();
      try {
        last = !feed_.read(batch->events);
      } catch (...) {
        batch->failure = std::current_exception();
        last = true;
      }
      batch->last = last;
      channel_.send(batch);
      if (asleep_.exchange(false)) work_soon();
    }
  }

  void work_soon() {
    asio::post(context_, [this] { work(); });
  }
  void work_at(WallClock::time_point time) {
    timer_.expires_at(time);
    timer_.async_wait([this](ErrorCode /*error*/) { work(); });
  }

  /// Takes the next batch, or arranges to be woken for it.
  bool take_batch() {
    current_ = channel_.try_receive();
    if (current_ == nullptr) {
      idle();
      asleep_.exchange(true);
      // A batch sent just before the flag was set would wake nobody.
      if (channel_.pending() && asleep_.exchange(false)) work_soon();
      return false;
    }
    feed_ended_ = current_->last;
    if (current_->failure) std::rethrow_exception(current_->failure);
    if (feed_ended_) {
      handlers_.on_feed_end ? handlers_.on_feed_end() : context_.stop();
      return false;
    }
    rest_ = current_->events;
    if (!to_skip_) to_skip_ = handlers_.skip ? handlers_.skip(rest_.front()) : 0;
    const std::size_t skipped = std::min<std::uint64_t>(*to_skip_, rest_.size());
    *to_skip_ -= skipped;
    rest_ = rest_.subspan(skipped);
    return true;
  }

  // One batch to a turn, so that timers and signals get theirs.
  void work() {
    if (handlers_.ready && !handlers_.ready()) {
      work_at(WallClock::now() + std::chrono::milliseconds{1});
      return;
    }
    if (current_ == nullptr && !take_batch()) return;
    const auto now = WallClock::now();
    auto due = now;
    std::size_t ready = pacer_ ? 0 : rest_.size();
    while (pacer_ && ready < rest_.size() && (due = pacer_->due(rest_[ready].time, now)) <= now) {
      ++ready;
    }
    if (ready > 0) handlers_.on_events(rest_.first(ready));
    rest_ = rest_.subspan(ready);
    if (rest_.empty()) {
      channel_.recycle(std::exchange(current_, nullptr));
      work_soon();
      return;
    }
    idle();
    work_at(due);
  }

  void idle() const {
    if (handlers_.on_idle) handlers_.on_idle();
  }

  asio::io_context& context_;
  Feed& feed_;
  const LoopHandlers& handlers_;
  std::optional<Pacer> pacer_;
  asio::steady_timer timer_{context_};
  BatchChannel<EventBatch> channel_{16};
  EventBatch* current_ = nullptr;
  std::span<const Event> rest_;
  std::optional<std::uint64_t> to_skip_;
  std::atomic<bool> asleep_{true};
  bool feed_ended_ = false;
  std::thread reader_;
};

}  // namespace

struct EventLoop::State {
  void tick(const LoopHandlers& handlers, const Player* player) {
    if (player != nullptr) player->tick();
    if (handlers.on_tick) handlers.on_tick();
    tick_timer.expires_after(std::chrono::milliseconds{100});
    tick_timer.async_wait(
        [this, &handlers, player](ErrorCode /*error*/) { tick(handlers, player); });
  }

  void await_signal(const LoopHandlers& handlers) {
    signals.async_wait([this, &handlers](ErrorCode error, int signal) {
      if (error) return;
      if (signal == SIGHUP) {
        await_signal(handlers);
        handlers.on_hangup();
        return;
      }
      signalled = true;
      // A second one then ends a process whose output will not be flushed.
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

EventLoop::EventLoop(LoopOptions options) : state_(std::make_unique<State>(std::move(options))) {
  const CorePin checked(state_->options.core);
  if (!state_->options.catch_signals) return;
  state_->signals.add(SIGINT);
  state_->signals.add(SIGTERM);
}

EventLoop::~EventLoop() = default;
asio::io_context& EventLoop::context() { return state_->context; }
void EventLoop::post(std::function<void()> work) { asio::post(state_->context, std::move(work)); }
void EventLoop::stop() { state_->context.stop(); }

bool EventLoop::run(Feed* feed, const LoopHandlers& handlers) {
  State& state = *state_;
  std::optional<Player> player;
  if (feed != nullptr) player.emplace(state.context, *feed, handlers, state.options);
  const CorePin pin(state.options.core);
  if (handlers.on_hangup) state.signals.add(SIGHUP);
  state.await_signal(handlers);
  state.tick(handlers, player ? &*player : nullptr);
  while (state.options.busy_poll && !state.context.stopped()) state.context.poll();
  state.context.run();
  return !state.signalled;
}

}  // namespace durcast::detail
