#pragma once

#include <utility>

#include <boost/asio/ssl/context.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/beast/core/role.hpp>

#include "live/tcp_dialer.hpp"

namespace durcast::detail {

/// A TCP stream with or without TLS, so that Beast's WebSocket code is compiled once for both.
class MaybeTls {
 public:
  using executor_type = Tcp::socket::executor_type;

  MaybeTls(Tcp::socket socket, asio::ssl::context& context, bool secure)
      : tls_(std::move(socket), context), secure_(secure) {}

  executor_type get_executor() noexcept { return tls_.get_executor(); }
  Tcp::socket& next_layer() { return tls_.next_layer(); }
  asio::ssl::stream<Tcp::socket>& tls() { return tls_; }

  template <class... Arguments>
  std::size_t read_some(Arguments&&... arguments) {
    return secure_ ? tls_.read_some(arguments...) : next_layer().read_some(arguments...);
  }
  template <class... Arguments>
  std::size_t write_some(Arguments&&... arguments) {
    return secure_ ? tls_.write_some(arguments...) : next_layer().write_some(arguments...);
  }
  template <class Buffers, class Handler>
  void async_read_some(const Buffers& buffers, Handler&& handler) {
    if (secure_) {
      tls_.async_read_some(buffers, std::forward<Handler>(handler));
    } else {
      next_layer().async_read_some(buffers, std::forward<Handler>(handler));
    }
  }
  template <class Buffers, class Handler>
  void async_write_some(const Buffers& buffers, Handler&& handler) {
    if (secure_) {
      tls_.async_write_some(buffers, std::forward<Handler>(handler));
    } else {
      next_layer().async_write_some(buffers, std::forward<Handler>(handler));
    }
  }

  // WebSocket has a closing handshake of its own, so the socket can simply be shut.
  friend void teardown(boost::beast::role_type /*role*/, MaybeTls& stream, ErrorCode& error) {
    error = stream.next_layer().shutdown(Tcp::socket::shutdown_send, error);
  }
  template <class Handler>
  friend void async_teardown(boost::beast::role_type role, MaybeTls& stream, Handler&& handler) {
    ErrorCode error;
    teardown(role, stream, error);
    asio::post(stream.get_executor(),
               [handler = std::forward<Handler>(handler), error]() mutable { handler(error); });
  }

 private:
  asio::ssl::stream<Tcp::socket> tls_;
  bool secure_;
};

}  // namespace durcast::detail
