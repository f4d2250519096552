#pragma once

#include <feeds/destination.hpp>
#include <feeds/server.hpp>

#include "live/tcp_dialer.hpp"

// What the senders and destinations of the different transports share.

namespace durcast::detail {

/// Makes the sender for each client of a server.
using SenderFactory = std::function<std::unique_ptr<FeedSender>(Tcp::socket)>;
SenderFactory tcp_senders(const ServeOptions& options);
SenderFactory exchange_senders(const Address& address, const ServeOptions& options);
std::unique_ptr<FeedSender> send_udp(const Address& address, const ServeOptions& options);
std::unique_ptr<FeedSender> send_nats(const Address& address, const ServeOptions& options);
std::unique_ptr<Destination> udp_destination(const Address& address, DeliveryWatch& watch);
std::unique_ptr<Destination> nats_destination(const Address& address, const LiveOptions& options,
                                              DeliveryWatch& watch);

/// A random id that distinguishes one sender's sequence numbers from another's.
std::uint64_t new_origin();

/// Says when a quiet sender should show that it is alive.
class Heartbeat {
 public:
  bool due() {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) return false;
    next_ = now + interval;
    return true;
  }

 private:
  /// Well within any silence timeout that a client is likely to have.
  static constexpr std::chrono::milliseconds interval{250};
  std::chrono::steady_clock::time_point next_;
};

}  // namespace durcast::detail
