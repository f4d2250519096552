#pragma once

#include <functional>
#include <utility>

#include <boost/asio/ip/tcp.hpp>

#include <feeds/address.hpp>

#include "live/asio.hpp"

namespace durcast::detail {

using Tcp = asio::ip::tcp;

/// Looks a host up and connects a socket to it, without blocking the loop.
class TcpDialer {
 public:
  TcpDialer(asio::io_context& context, Address::Host host)
      : host_(std::move(host)), resolver_(context) {}

  /// `done` receives the error, or an empty string on success. It must keep the socket alive.
  void dial(Tcp::socket& socket, std::function<void(const std::string&)> done);
  void cancel() { resolver_.cancel(); }
  [[nodiscard]] const Address::Host& host() const { return host_; }

 private:
  Address::Host host_;
  Tcp::resolver resolver_;
};

/// Throws std::runtime_error, naming the address.
Tcp::acceptor listen_on(asio::io_context& context, const Address::Host& host);
/// HOST:PORT, with the port that was chosen if 0 was asked for.
std::string listening_address(const Tcp::acceptor& acceptor);
/// The limit on clients of a tcp-listen:// input or output.
inline constexpr std::size_t most_clients = 64;

}  // namespace durcast::detail
