#include "live/tcp_dialer.hpp"

#include <boost/asio/connect.hpp>
#include <fmt/format.h>

namespace durcast::detail {

void TcpDialer::dial(Tcp::socket& socket, std::function<void(const std::string&)> done) {
  resolver_.async_resolve(
      host_.name, std::to_string(host_.port),
      [&socket, done = std::move(done)](ErrorCode error, const Tcp::resolver::results_type& found) {
        if (error) {
          done("cannot find the host: " + error.message());
          return;
        }
        asio::async_connect(socket, found, [&socket, done](ErrorCode fault, const Tcp::endpoint&) {
          if (!fault) fault = socket.set_option(Tcp::no_delay(true), fault);
          if (!fault) fault = socket.set_option(Tcp::socket::keep_alive(true), fault);
          done(fault ? "cannot connect: " + fault.message() : "");
        });
      });
}

Tcp::acceptor listen_on(asio::io_context& context, const Address::Host& host) {
  try {
    return {context, *Tcp::resolver(context).resolve(host.name, std::to_string(host.port)).begin()};
  } catch (const boost::system::system_error& error) {
    throw std::runtime_error(
        fmt::format("cannot listen on {}:{}: {}", host.name, host.port, error.code().message()));
  }
}

std::string listening_address(const Tcp::acceptor& acceptor) {
  const Tcp::endpoint local = acceptor.local_endpoint();
  return authority_of({local.address().to_string(), local.port()});
}

ListeningSocket open_listening_socket(const Address::Host& host) {
  asio::io_context context;
  Tcp::acceptor acceptor = listen_on(context, host);
  const bool ipv6 = acceptor.local_endpoint().address().is_v6();
  return {acceptor.release(), ipv6};
}

}  // namespace durcast::detail
