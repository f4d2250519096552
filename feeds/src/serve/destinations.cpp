// The destinations that take records as messages, and the choice among all.

#include "serve/destinations.hpp"

#include <fmt/format.h>

#include "live/nats.hpp"
#include "live/udp_address.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

/// Whole lines, as many as fit in one Ethernet frame.
class UdpDestination final : public Destination {
 public:
  UdpDestination(const Address& address, DeliveryWatch& watch)
      : to_(context_, address), socket_(context_, to_.endpoint.protocol()), watch_(watch) {
    if (to_.is_ipv4_group())
      socket_.set_option(asio::ip::multicast::outbound_interface(to_.interface));
  }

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
    socket_.send_to(asio::buffer(lines), to_.endpoint, 0, error);
    watch_.set_fault(error ? "cannot send: " + error.message() : "");
    if (error) watch_.count_lost(records);
  }

  asio::io_context context_;
  UdpAddress to_;
  Udp::socket socket_;
  DeliveryWatch& watch_;
};

/// One line to a message, on the subject of its symbol.
class NatsDestination final : public Destination {
 public:
  NatsDestination(const Address& address, const LiveOptions& options, DeliveryWatch& watch)
      : watch_(watch),
        publisher_(
            NatsAddress(address, "forecasts", options), options.jetstream,
            [this](std::string_view message) {
              if (!message.empty()) watch_.log(message.substr(message.find(": ") + 2));
              watch_.set_fault("its server is away");
              return waits_ = watch_.keep_waiting();
            },
            !watch.lossless()) {}

  void begin(std::string_view /*header*/) override {}

  void send(const std::shared_ptr<const EncodedRecords>& encoded) override {
    try {
      for (std::size_t i = 0; waits_ && i < encoded->records.size(); ++i) {
        std::string_view line = encoded->record(i);
        line.remove_suffix(1);
        publisher_.publish(nats_token(encoded->records[i].symbol), line,
                           fmt::format("{:x}", watch_.id_of(line)));
      }
      if (waits_) publisher_.confirm();
    } catch (const std::runtime_error&) {
      if (waits_) throw;
    }
    waits_ ? watch_.set_fault("") : watch_.count_lost(encoded->records.size());
  }

 private:
  DeliveryWatch& watch_;
  bool waits_ = true;
  NatsPublisher publisher_;
};

}  // namespace

std::unique_ptr<Destination> open_destination(const std::string& place, const LiveOptions& options,
                                              DeliveryWatch& watch) {
  if (!is_live_address(place)) return pipe_destination(place, watch);
  const Address address(place);
  if (address.scheme == "tcp") return tcp_destination(address, watch);
  if (address.scheme == "tcp-listen") return listener_destination(address, watch);
  if (address.scheme == "udp") return std::make_unique<UdpDestination>(address, watch);
  return std::make_unique<NatsDestination>(address, options, watch);
}

}  // namespace durcast::detail
