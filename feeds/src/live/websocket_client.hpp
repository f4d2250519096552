#pragma once

#include <functional>
#include <memory>
#include <string>

#include <feeds/address.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {

/// One connection at a time to a ws:// or wss:// address. It answers pings, and with TLS it checks
/// the certificate and the host name.
class WebSocketClient {
 public:
  struct Fault {
    std::string cause;
    /// Trying again is likely to fail in the same way.
    bool lasting = false;
    /// The wait that the server asked for, if it did.
    Duration retry_after{};
  };
  struct Handlers {
    std::function<void()> on_open;
    /// A message that is too long comes cut off one byte past the limit.
    std::function<void(std::string_view)> on_message;
    std::function<void()> on_ping;
    std::function<void(const Fault&)> on_fault;
  };

  /// Throws std::invalid_argument.
  WebSocketClient(boost::asio::io_context& context, const Address& address,
                  const std::string& ca_file, std::size_t max_length, Handlers handlers);
  ~WebSocketClient();

  void connect();
  /// Does nothing while an earlier message is still on its way.
  void send(std::string message);
  /// No handler is called after `close`.
  void close();

 private:
  struct Shared;
  class Connection;
  std::unique_ptr<Shared> shared_;
  std::shared_ptr<Connection> connection_;
};

}  // namespace durcast::detail
