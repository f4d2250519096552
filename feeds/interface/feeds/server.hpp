#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include <durcast/feeds/feed.hpp>
#include <durcast/feeds/live.hpp>
#include <feeds/address.hpp>

namespace durcast::detail {

/// Sends one replay of a feed. Calls block, and throw std::runtime_error once the peer is gone.
class FeedSender {
 public:
  virtual ~FeedSender() = default;
  /// Does any handshake. Call it first, on the thread that will send.
  virtual void begin() {}
  virtual void send(std::span<const Event> events) = 0;
  /// Nothing is due for now. The clock is the event time reached, or Time{}.
  virtual void pause(Time clock) = 0;
  virtual void finish() = 0;
  /// Makes a call that is waiting fail. Safe from any thread.
  virtual void abort() {}
};

struct ServeOptions {
  InputInfo contents;
  /// TCP sends a text table, not binary events.
  bool text = false;
  bool jetstream = false;
  /// PEM files, with which an exchange's protocol is served over TLS.
  std::string certificate;
  std::string key;
  /// Called with a message when NATS goes down, and with empty text at each retry. Returns whether
  /// to keep trying.
  std::function<bool(std::string_view)> log;
  /// The certificates and credentials for NATS.
  LiveOptions access;
};

/// Where a feed is served: to each client that connects, or once to whoever listens.
class Server {
 public:
  virtual ~Server() = default;
  /// Returns null if no client connects within `timeout`.
  virtual std::unique_ptr<FeedSender> next_sender(std::chrono::milliseconds timeout) = 0;
  [[nodiscard]] virtual bool takes_clients() const = 0;
  /// The address by which `run` reads this server.
  [[nodiscard]] virtual std::string address() const = 0;
};

/// Throws std::invalid_argument for a bad address, and std::runtime_error if it cannot be used.
std::unique_ptr<Server> open_server(const Address& address, const ServeOptions& options);

}  // namespace durcast::detail
