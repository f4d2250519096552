#include <random>

#include <poll.h>

#include "live/link.hpp"
#include "serve/senders.hpp"

namespace durcast::detail {
namespace {

/// A server without clients: it has one sender, for whoever is listening.
class Broadcaster final : public Server {
 public:
  Broadcaster(std::string address, std::unique_ptr<FeedSender> sender)
      : address_(std::move(address)), sender_(std::move(sender)) {}

  std::unique_ptr<FeedSender> next_sender(std::chrono::milliseconds /*timeout*/) override {
    return std::move(sender_);
  }
  [[nodiscard]] bool takes_clients() const override { return false; }
  [[nodiscard]] std::string address() const override { return address_; }

 private:
  std::string address_;
  std::unique_ptr<FeedSender> sender_;
};

/// A server that takes TCP clients. Its address is the prefix, and then its host and port.
class Listener final : public Server {
 public:
  Listener(const Address& address, std::string prefix, SenderFactory make_sender)
      : host_(address.host()),
        acceptor_(listen_on(context_, host_)),
        prefix_(std::move(prefix)),
        make_sender_(std::move(make_sender)) {
    address.allow_parameters({});
  }

  std::unique_ptr<FeedSender> next_sender(std::chrono::milliseconds timeout) override {
    pollfd waiting{acceptor_.native_handle(), POLLIN, 0};
    if (::poll(&waiting, 1, static_cast<int>(timeout.count())) <= 0) return nullptr;
    ErrorCode error;
    Tcp::socket socket = acceptor_.accept(error);
    if (error) return nullptr;
    socket.set_option(Tcp::no_delay(true));
    return make_sender_(std::move(socket));
  }
  [[nodiscard]] bool takes_clients() const override { return true; }
  [[nodiscard]] std::string address() const override {
    return prefix_ + authority_of({host_.name, acceptor_.local_endpoint().port()});
  }

 private:
  asio::io_context context_;
  Address::Host host_;
  Tcp::acceptor acceptor_;
  std::string prefix_;
  SenderFactory make_sender_;
};

}  // namespace

std::uint64_t new_origin() {
  std::random_device entropy;
  return std::uniform_int_distribution<std::uint64_t>(1, UINT64_MAX / 2)(entropy);
}

std::unique_ptr<Server> open_server(const Address& address, const ServeOptions& options) {
  if (options.text && address.scheme != "tcp") address.fail("`text` is for tcp://");
  if (options.jetstream && address.scheme != "nats") address.fail("`jetstream` is for nats://");
  if (is_exchange(address.scheme)) {
    const char* const endpoint = options.certificate.empty() ? "ws://" : "wss://";
    return std::make_unique<Listener>(address, address.scheme + "://SYMBOLS?endpoint=" + endpoint,
                                      exchange_senders(address, options));
  }
  if (!options.certificate.empty()) address.fail("`cert` is for binance:// and coinbase://");
  if (address.scheme == "tcp")
    return std::make_unique<Listener>(address, "tcp://", tcp_senders(options));
  if (address.scheme != "udp" && address.scheme != "nats") {
    address.fail("a feed is served over tcp, udp, nats, binance or coinbase");
  }
  return std::make_unique<Broadcaster>(address.shown, address.scheme == "udp"
                                                          ? send_udp(address, options)
                                                          : send_nats(address, options));
}

}  // namespace durcast::detail
