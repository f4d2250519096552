#include "live/datagram_reader.hpp"

#include "support/catch.hpp"
#include "support/net.hpp"

TEST_CASE("the kernel's drops are reported once, at their place among the datagrams") {
  using durcast::detail::Udp;
  boost::asio::io_context context;
  Udp::socket socket(context, Udp::endpoint(boost::asio::ip::address_v4::loopback(), 0));
  socket.set_option(Udp::socket::receive_buffer_size(16'384));
  durcast::detail::DatagramReader reader(socket);
  reader.count_drops();
  const int port = socket.local_endpoint().port();
  constexpr std::uint32_t sent = 200;
  for (std::uint32_t i = 0; i < sent; ++i) test::send_datagram(port, std::string(1000, 'x'));
  CHECK(reader.dropped_at_end(false) == 0);

  std::uint32_t kept = 0;
  for (; const auto datagram = reader.read(); ++kept) CHECK(datagram->dropped_before == 0);
  REQUIRE(kept < sent);
  std::uint32_t reported = 0;
  REQUIRE(test::eventually([&] {
    const auto datagram = reader.read();
    if (!datagram) test::send_datagram(port, "later");
    if (datagram) reported = datagram->dropped_before;
    return datagram.has_value();
  }));
  CHECK(reported == sent - kept);
  CHECK(reader.dropped_at_end(true) == 0);
}
