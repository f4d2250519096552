// udp://HOST:PORT, as the sender of a feed and as a destination of records.

#include <thread>

#include "live/udp_address.hpp"
#include "serve/senders.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

/// A socket that sends to one host or group.
struct UdpOutlet {
  explicit UdpOutlet(const Address& address) : to(context, address) {
    if (to.is_ipv4_group())
      socket.set_option(asio::ip::multicast::outbound_interface(to.interface));
  }

  asio::io_context context;
  UdpAddress to;
  Udp::socket socket{context, to.endpoint.protocol()};
};

class UdpSender final : public FeedSender {
 public:
  UdpSender(const Address& address, const InputInfo& contents) : out_(address), blocks_(contents) {}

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
  void write(std::string_view block) { out_.socket.send_to(asio::buffer(block), out_.to.endpoint); }

  UdpOutlet out_;
  BlockWriter blocks_;
  Position next_{new_origin()};
  Heartbeat heartbeat_;
};

/// Whole lines, as many as fit in one Ethernet frame.
class UdpDestination final : public Destination {
 public:
  UdpDestination(const Address& address, DeliveryWatch& watch) : out_(address), watch_(watch) {}

  void begin(std::string_view header) override {
    if (!header.empty()) send_datagram(header, 0);
  }

  void send(const std::shared_ptr<const EncodedRecords>& encoded) override {
    for (std::size_t first = 0, end = 0; first < encoded->records.size(); first = end) {
      std::size_t length = encoded->record(end++).size();
      while (end < encoded->records.size() &&
             length + encoded->record(end).size() <= max_block_length)
        length += encoded->record(end++).size();
      send_datagram(std::string_view(encoded->bytes).substr(encoded->records[first].begin, length),
                    end - first);
    }
  }

 private:
  void send_datagram(std::string_view lines, std::size_t records) {
    ErrorCode error;
    out_.socket.send_to(asio::buffer(lines), out_.to.endpoint, 0, error);
    watch_.set_fault(error ? "cannot send: " + error.message() : "");
    if (error) watch_.count_lost(records);
  }

  UdpOutlet out_;
  DeliveryWatch& watch_;
};

}  // namespace

std::unique_ptr<FeedSender> send_udp(const Address& address, const ServeOptions& options) {
  return std::make_unique<UdpSender>(address, options.contents);
}

std::unique_ptr<Destination> udp_destination(const Address& address, DeliveryWatch& watch) {
  return std::make_unique<UdpDestination>(address, watch);
}

}  // namespace durcast::detail
