#include <random>

#include "live/exchange_input.hpp"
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

}  // namespace

std::uint64_t new_origin() {
  std::random_device entropy;
  return std::uniform_int_distribution<std::uint64_t>(1, UINT64_MAX / 2)(entropy);
}

std::unique_ptr<Server> open_server(const Address& address, const ServeOptions& options) {
  if (options.text && address.scheme != "tcp") address.fail("--text is for tcp://");
  if (options.jetstream && address.scheme != "nats") address.fail("--jetstream is for nats://");
  if (is_exchange(address.scheme)) return serve_exchange(address, options);
  if (!options.certificate.empty()) address.fail("--cert is for binance:// and coinbase://");
  if (address.scheme == "tcp") return serve_tcp(address, options);
  if (address.scheme != "udp" && address.scheme != "nats") {
    address.fail("a feed is served over tcp, udp, nats, binance or coinbase");
  }
  return std::make_unique<Broadcaster>(address.shown, address.scheme == "udp"
                                                          ? send_udp(address, options)
                                                          : send_nats(address, options));
}

}  // namespace durcast::detail
