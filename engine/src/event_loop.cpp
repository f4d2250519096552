#include <durcast/engine/detail/event_loop.hpp>

#include <utility>  // Boost 1.74's Asio uses it without including it.

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <optional>
#include <thread>

#include <durcast/engine/detail/batch_channel.hpp>

namespace durcast::detail {
namespace {

namespace asio = boost::asio;
using WallClock = std::chrono::steady_clock;

/// Says when each event of a paced replay is due.
class Pacer {
 public:
  explicit Pacer(const LoopOptions& options) : speed_(options.speed), calendar_(options.calendar) {}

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

class Loop {
 public:
  Loop(Feed& feed, const LoopHandlers& handlers, const LoopOptions& options)
      : feed_(feed), handlers_(handlers) {
    if (options.speed > 0) pacer_.emplace(options);
    if (options.catch_signals) {
      signals_.add(SIGINT);
      signals_.add(SIGTERM);
    }
    reader_ = std::thread([this] { read_feed(); });
  }
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;

  ~Loop() {
    if (!feed_ended_) feed_.cancel();
    // The reader may be waiting for a batch to come back.
    while (!feed_ended_) {
      if (current_ != nullptr) channel_.recycle(current_);
      current_ = channel_.receive();
      feed_ended_ = current_->last;
    }
    reader_.join();
  }

  bool run() {
    signals_.async_wait([this](const auto& error, int /*signal*/) {
      if (!error) context_.stop();
    });
    tick();
    context_.run();
    return feed_ended_;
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
      if (asleep_.exchange(false)) asio::post(context_, [this] { work(); });
    }
  }

  void tick() {
    if (pacer_ && !rest_.empty() && handlers_.on_clock)
      handlers_.on_clock(pacer_->clock(WallClock::now(), rest_.front().time));
    if (handlers_.on_tick) handlers_.on_tick();
    tick_timer_.expires_after(std::chrono::milliseconds{100});
    tick_timer_.async_wait([this](const auto& /*error*/) { tick(); });
  }

  /// Takes the next batch, or arranges to be woken for it.
  bool take_batch() {
    current_ = channel_.try_receive();
    if (current_ == nullptr) {
      idle();
      asleep_.exchange(true);
      // A batch sent just before the flag was set would wake nobody.
      if (channel_.pending() && asleep_.exchange(false)) asio::post(context_, [this] { work(); });
      return false;
    }
    rest_ = current_->events;
    feed_ended_ = current_->last;
    if (current_->failure) std::rethrow_exception(current_->failure);
    if (feed_ended_) context_.stop();
    return !feed_ended_;
  }

  // One batch to a turn, so that timers and signals get theirs.
  void work() {
    if (current_ == nullptr && !take_batch()) return;
    const auto now = WallClock::now();
    auto due = now;
    std::size_t ready = pacer_ ? 0 : rest_.size();
    while (pacer_ && ready < rest_.size() && (due = pacer_->due(rest_[ready].time, now)) <= now) {
      ++ready;
    }
    handlers_.on_events(rest_.first(ready));
    rest_ = rest_.subspan(ready);
    if (rest_.empty()) {
      channel_.recycle(std::exchange(current_, nullptr));
      asio::post(context_, [this] { work(); });
      return;
    }
    idle();
    pace_timer_.expires_at(due);
    pace_timer_.async_wait([this](const auto& /*error*/) { work(); });
  }

  void idle() const {
    if (handlers_.on_idle) handlers_.on_idle();
  }

  Feed& feed_;
  const LoopHandlers& handlers_;
  std::optional<Pacer> pacer_;
  asio::io_context context_{1};
  asio::steady_timer tick_timer_{context_};
  asio::steady_timer pace_timer_{context_};
  asio::signal_set signals_{context_};
  BatchChannel<EventBatch> channel_{16};
  EventBatch* current_ = nullptr;
  std::span<const Event> rest_;
  std::atomic<bool> asleep_{true};
  bool feed_ended_ = false;
  std::thread reader_;
};

}  // namespace

bool run_event_loop(Feed& feed, const LoopHandlers& handlers, const LoopOptions& options) {
  return Loop(feed, handlers, options).run();
}

}  // namespace durcast::detail
