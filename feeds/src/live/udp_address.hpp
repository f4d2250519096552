#pragma once

#include <utility>

#include <boost/asio/ip/multicast.hpp>
#include <boost/asio/ip/udp.hpp>

#include <feeds/address.hpp>

#include "live/asio.hpp"

namespace durcast::detail {

using Udp = asio::ip::udp;

/// udp://HOST:PORT, or udp://GROUP:PORT?interface=ADDRESS. Throws std::invalid_argument.
struct UdpAddress {
  UdpAddress(asio::io_context& context, const Address& address) {
    address.allow_parameters({"interface"});
    const Address::Host host = address.host();
    ErrorCode error;
    const auto found = Udp::resolver(context).resolve(host.name, std::to_string(host.port), error);
    if (error) address.fail("cannot find the host: " + error.message());
    endpoint = *found.begin();
    interface = asio::ip::make_address_v4(address.parameter("interface", "0.0.0.0"), error);
    if (error) address.fail("the interface must be an IPv4 address of this machine");
  }

  [[nodiscard]] bool is_ipv4_group() const {
    return endpoint.address().is_multicast() && endpoint.address().is_v4();
  }

  Udp::endpoint endpoint;
  asio::ip::address_v4 interface;
};

}  // namespace durcast::detail
