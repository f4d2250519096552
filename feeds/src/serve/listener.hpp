#pragma once

#include <optional>

#include <poll.h>

#include "live/tcp_dialer.hpp"
#include "serve/senders.hpp"

namespace durcast::detail {

/// The part of a server that takes TCP clients.
class Listener : public Server {
 public:
  [[nodiscard]] bool takes_clients() const final { return true; }

 protected:
  explicit Listener(const Address& address)
      : host_(address.host()), acceptor_(listen_on(context_, host_)) {
    address.allow_parameters({});
  }

  std::optional<Tcp::socket> accept(std::chrono::milliseconds timeout) {
    pollfd waiting{acceptor_.native_handle(), POLLIN, 0};
    if (::poll(&waiting, 1, static_cast<int>(timeout.count())) <= 0) return {};
    ErrorCode error;
    Tcp::socket socket = acceptor_.accept(error);
    if (error) return {};
    socket.set_option(Tcp::no_delay(true));
    return socket;
  }

  /// With the port that was chosen, if 0 was asked for.
  [[nodiscard]] std::string host_and_port() const {
    return authority_of({host_.name, acceptor_.local_endpoint().port()});
  }

 private:
  asio::io_context context_;
  Address::Host host_;
  Tcp::acceptor acceptor_;
};

}  // namespace durcast::detail
