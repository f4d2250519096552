#pragma once

#include <optional>
#include <vector>

#include "live/udp_address.hpp"

namespace durcast::detail {

/// Reads a UDP socket, and tells where the kernel dropped datagrams because its buffer was full.
/// Asio has no way to get that count.
class DatagramReader {
 public:
  explicit DatagramReader(Udp::socket& socket) : socket_(socket) {}

  struct Datagram {
    /// Valid until the next read.
    std::string_view bytes;
    Udp::endpoint sender;
    /// The unreported datagrams that the kernel dropped just before this one.
    std::uint32_t dropped_before = 0;
  };

  /// Call it once the socket is open. Throws boost::system::system_error.
  void count_drops();
  /// Empty if no datagram is waiting.
  std::optional<Datagram> read();
  /// Reports the drops that no later datagram has shown. While datagrams are waiting the drops may
  /// lie among them, and so are reported only if `reading_has_ended`.
  std::uint32_t dropped_at_end(bool reading_has_ended);

 private:
  std::uint32_t report_up_to(std::uint32_t total);

  Udp::socket& socket_;
  std::vector<char> bytes_ = std::vector<char>(UINT16_MAX);
  std::uint32_t reported_ = 0;
};

}  // namespace durcast::detail
