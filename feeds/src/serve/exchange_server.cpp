// binance://HOST:PORT and coinbase://HOST:PORT: a stand-in for the exchange's WebSocket.

#include <utility>

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>
#include <fmt/format.h>
#include <poll.h>

#include "live/maybe_tls.hpp"
#include "serve/senders.hpp"
#include "wire/exchange_encoder.hpp"

namespace durcast::detail {
namespace {

class ExchangeSender final : public FeedSender {
 public:
  ExchangeSender(Tcp::socket socket, asio::ssl::context& tls, bool secure, bool coinbase)
      : descriptor_(socket.native_handle()),
        stream_(std::move(socket), tls, secure),
        secure_(secure),
        encoder_(coinbase) {}

  void begin() override {
    if (secure_) stream_.next_layer().tls().handshake(asio::ssl::stream_base::server);
    stream_.accept();
    stream_.read_message_max(std::size_t{1} << 20);
    stream_.auto_fragment(false);
    // A client of many symbols asks for them in several long messages.
    constexpr std::size_t long_request = 3700;
    pollfd more{descriptor_, POLLIN, 0};
    do {
      request_.clear();
      stream_.read(request_);
      const bool accepted = encoder_.subscribe(
          {static_cast<const char*>(request_.data().data()), request_.size()}, messages_);
      write_messages();
      if (!accepted) throw std::runtime_error("it asked for no symbols");
    } while (request_.size() > long_request && ::poll(&more, 1, 1000) > 0);
  }

  void send(std::span<const Event> events) override {
    for (const Event& event : events) encoder_.encode(event, messages_);
    write_messages();
  }

  void pause(Time /*clock*/) override {
    // Clients may answer only a few pings a second.
    constexpr std::uint64_t beats_per_ping = 4;
    if (!heartbeat_.due() || ++beats_ % beats_per_ping != 0) return;
    stream_.ping({});
    encoder_.heartbeat(messages_);
    write_messages();
    // Nothing that the client says from here on matters, but it must not pile up.
    std::array<char, 4096> ignored{};
    ::recv(descriptor_, ignored.data(), ignored.size(), MSG_DONTWAIT);
  }

  // Closing with the client's pongs unread would reset the link, and cost it the last messages.
  void finish() override {
    ::shutdown(descriptor_, SHUT_WR);
    std::array<char, 4096> ignored{};
    while (::recv(descriptor_, ignored.data(), ignored.size(), 0) > 0) {
    }
  }
  void abort() override { ::shutdown(descriptor_, SHUT_RDWR); }

 private:
  void write_messages() {
    for (const std::string& message : messages_) stream_.write(asio::buffer(message));
    messages_.clear();
  }

  int descriptor_;
  boost::beast::websocket::stream<MaybeTls, false> stream_;
  bool secure_;
  boost::beast::flat_buffer request_;
  ExchangeEncoder encoder_;
  std::vector<std::string> messages_;
  Heartbeat heartbeat_;
  std::uint64_t beats_ = 0;
};

}  // namespace

SenderFactory exchange_senders(const Address& address, const ServeOptions& options) {
  if (options.contents.trades && !options.contents.prices)
    address.fail("an exchange's trades need prices");
  const auto tls = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_server);
  const bool secure = !options.certificate.empty();
  const std::string& key = options.key.empty() ? options.certificate : options.key;
  if (secure &&
      (SSL_CTX_use_certificate_chain_file(tls->native_handle(), options.certificate.c_str()) != 1 ||
       SSL_CTX_use_PrivateKey_file(tls->native_handle(), key.c_str(), SSL_FILETYPE_PEM) != 1)) {
    throw std::runtime_error(
        fmt::format("{} and {} are not a PEM certificate and its key", options.certificate, key));
  }
  return [tls, secure, coinbase = address.scheme == "coinbase"](Tcp::socket socket) {
    return std::make_unique<ExchangeSender>(std::move(socket), *tls, secure, coinbase);
  };
}

}  // namespace durcast::detail
