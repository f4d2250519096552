#pragma once

#include "live/asio.hpp"
#include "live/exchange_subscription.hpp"
#include "live/websocket_client.hpp"

namespace durcast::detail {

/// A subscribed connection to an exchange, which can be replaced without missing a message. The
/// successor subscribes while the old connection is still read, and its messages are buffered until
/// it takes over. So the successor's first messages repeat the old connection's last ones.
class ExchangeConnection {
 public:
  struct Handlers {
    std::function<void()> on_open;
    /// Receives each message and its receive time.
    std::function<void(std::string_view, Time)> on_message;
    std::function<void()> on_ping;
    std::function<void(const WebSocketClient::Fault&)> on_fault;
    /// Comes before the successor's messages. The argument is false if the old connection closed
    /// before the successor was answered, so that messages may have been missed.
    std::function<void(bool)> on_takeover;
    std::function<void(std::string_view)> log;
  };

  /// `plan` must outlive the connection. Throws std::invalid_argument.
  ExchangeConnection(asio::io_context& context, const Subscription& plan,
                     const std::string& ca_file, Handlers handlers);

  void connect();
  /// Begins to replace the connection, unless that has begun already.
  void replace();
  void send(std::string message) { current_->client.send(std::move(message)); }
  /// No handler is called after `close`.
  void close();

 private:
  /// A timer whose callback never runs after a cancel or a reset, even if it was already queued.
  class Timer {
   public:
    explicit Timer(asio::io_context& context) : timer_(context) {}
    void set(Duration wait, std::function<void()> work);
    void cancel() { ++setting_; }

   private:
    asio::steady_timer timer_;
    std::uint64_t setting_ = 0;
  };

  struct Line {
    Line(ExchangeConnection& owner, asio::io_context& context, const std::string& ca_file);
    void close();

    WebSocketClient client;
    Timer request_timer;
    std::size_t requests_sent = 0;
    /// A message has arrived since this connection's last request was sent.
    bool answered = false;
  };

  void opened(Line& line);
  void send_request(Line& line);
  void take(Line& line, std::string_view message);
  void failed(Line& line, WebSocketClient::Fault fault);
  void plan_replacement();
  void dial_successor();
  void take_over();

  const Subscription& plan_;
  Handlers handlers_;
  std::unique_ptr<Line> current_;
  std::unique_ptr<Line> successor_;
  /// Leads to the next step of a replacement.
  Timer step_timer_;
  std::vector<std::pair<std::string, Time>> held_;
  WallClock::time_point next_dial_;
  bool open_ = false;
  bool replacing_ = false;
  /// The old connection has ended during a replacement.
  bool old_has_ended_ = false;
};

}  // namespace durcast::detail
