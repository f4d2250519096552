#pragma once

#include <feeds/server.hpp>

// What the servers and senders of the different transports share.

namespace durcast::detail {

std::unique_ptr<Server> serve_tcp(const Address& address, const ServeOptions& options);
std::unique_ptr<Server> serve_exchange(const Address& address, const ServeOptions& options);
std::unique_ptr<FeedSender> send_udp(const Address& address, const ServeOptions& options);
std::unique_ptr<FeedSender> send_nats(const Address& address, const ServeOptions& options);

/// A number that tells one sender's count of events from another's.
std::uint64_t new_origin();

/// Says when a quiet sender should show that it is alive.
class Heartbeat {
 public:
  bool due() {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) return false;
    next_ = now + std::chrono::milliseconds{250};
    return true;
  }

 private:
  std::chrono::steady_clock::time_point next_;
};

}  // namespace durcast::detail
