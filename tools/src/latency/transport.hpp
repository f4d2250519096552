#pragma once

#include <functional>
#include <memory>

#include "latency/measure.hpp"

namespace durcast::detail {

/// Takes events from one thread to another over a transport.
class LatencyTransport {
 public:
  /// Takes consecutive events, and the number of the first.
  using Handler = std::function<void(std::span<const Event>, std::size_t)>;

  virtual ~LatencyTransport() = default;
  /// These three run on the sender's thread. `begin` waits until the receiver is ready.
  virtual void begin() = 0;
  virtual void send(std::span<const Event> events) = 0;
  virtual void finish() = 0;
  /// On the receiver's thread, until the sender has finished.
  virtual void receive(const Handler& handler) = 0;
};

/// The sockets are those of `run` and `serve`, on loopback.
std::unique_ptr<LatencyTransport> open_transport(const LatencyOptions& options);

}  // namespace durcast::detail
