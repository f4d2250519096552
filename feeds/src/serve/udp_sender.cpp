#include <thread>

#include "live/udp_address.hpp"
#include "serve/senders.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

class UdpSender final : public FeedSender {
 public:
  UdpSender(const Address& address, const InputInfo& contents)
      : to_(context_, address), socket_(context_, to_.endpoint.protocol()), blocks_(contents) {
    if (to_.is_ipv4_group())
      socket_.set_option(asio::ip::multicast::outbound_interface(to_.interface));
  }

  void send(std::span<const Event> events) override {
    for (const Position end = next_.after(events.size()); !events.empty();) {
      write(blocks_.write(events, {next_}));
      next_.sequence = end.sequence - events.size();
    }
  }
  void pause(Time clock) override {
    if (heartbeat_.due()) write(blocks_.write_empty({next_, clock}));
  }
  // The end is sent several times, since any one datagram may be lost.
  void finish() override {
    for (int i = 0; i < 3; ++i) {
      write(blocks_.write_empty({.position = next_, .last = true}));
      std::this_thread::sleep_for(std::chrono::milliseconds{50});
    }
  }

 private:
  void write(std::string_view block) { socket_.send_to(asio::buffer(block), to_.endpoint); }

  asio::io_context context_;
  UdpAddress to_;
  Udp::socket socket_;
  BlockWriter blocks_;
  Position next_{new_origin()};
  Heartbeat heartbeat_;
};

}  // namespace

std::unique_ptr<FeedSender> send_udp(const Address& address, const ServeOptions& options) {
  return std::make_unique<UdpSender>(address, options.contents);
}

}  // namespace durcast::detail
