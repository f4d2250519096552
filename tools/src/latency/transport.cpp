#include "latency/transport.hpp"

#include <latch>
#include <utility>

#include <blockingconcurrentqueue.h>

#include <engine/service/event_loop.hpp>
#include <feeds/server.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {
namespace {

/// `Queue` is ConcurrentQueue to spin on, or its blocking form to sleep on.
template <class Queue>
class QueueTransport final : public LatencyTransport {
 public:
  void begin() override { receiving_.wait(); }
  void send(std::span<const Event> events) override {
    queue_.enqueue_bulk(producer_, events.data(), events.size());
  }
  void finish() override { finished_ = true; }

  void receive(const Handler& handler) override {
    std::array<Event, 64> events;
    receiving_.count_down();
    for (std::size_t next = 0;;) {
      const bool last_look = finished_.load(std::memory_order_acquire);
      const std::size_t count = take(events);
      if (count == 0 && last_look) return;
      if (count > 0) handler(std::span(events).first(count), std::exchange(next, next + count));
    }
  }

 private:
  std::size_t take(std::span<Event> events) {
    if constexpr (std::is_same_v<Queue, moodycamel::ConcurrentQueue<Event>>) {
      return queue_.try_dequeue_bulk_from_producer(producer_, events.data(), events.size());
    } else {
      return queue_.wait_dequeue_bulk_timed(events.data(), events.size(),
                                            std::chrono::milliseconds{10});
    }
  }

  Queue queue_{std::size_t{1} << 15};
  moodycamel::ProducerToken producer_{queue_};
  std::latch receiving_{1};
  std::atomic<bool> finished_{false};
};

class SocketTransport final : public LatencyTransport, EventReceiver {
 public:
  explicit SocketTransport(const LatencyOptions& options)
      : loop_({.busy_poll = options.busy_poll}),
        server_(open_server(Address(options.transport == Transport::tcp
                                        ? "tcp://127.0.0.1:0"
                                        : "udp://127.0.0.1:" + std::to_string(free_udp_port())),
                            {})),
        inputs_(open_live_sources(loop_.context(), std::array{server_->address()}, live_, tables_,
                                  *this)) {
    inputs_.front()->start({});
  }

  void begin() override {
    receiving_.wait();
    sender_ = server_->next_sender(std::chrono::seconds{5});
    if (!sender_) throw std::runtime_error("the receiver did not connect");
    sender_->pause({});
  }
  void send(std::span<const Event> events) override { sender_->send(events); }
  void finish() override { sender_->finish(); }

  void receive(const Handler& handler) override {
    handler_ = &handler;
    receiving_.count_down();
    loop_.run();
  }

 private:
  void receive(const EventBatch& batch) override {
    if (batch.first.origin != 0) (*handler_)(batch.events, batch.first.sequence);
  }
  void input_ended() override { loop_.stop(); }

  FeedOptions tables_;
  LiveOptions live_{.silence = std::chrono::seconds{3}, .once = true};
  EventLoop loop_;
  std::unique_ptr<Server> server_;
  std::vector<std::unique_ptr<EventSource>> inputs_;
  std::unique_ptr<FeedSender> sender_;
  const Handler* handler_ = nullptr;
  std::latch receiving_{1};
};

}  // namespace

std::unique_ptr<LatencyTransport> open_transport(const LatencyOptions& options) {
  if (options.transport != Transport::queue) return std::make_unique<SocketTransport>(options);
  if (options.busy_poll)
    return std::make_unique<QueueTransport<moodycamel::ConcurrentQueue<Event>>>();
  return std::make_unique<QueueTransport<moodycamel::BlockingConcurrentQueue<Event>>>();
}

}  // namespace durcast::detail
