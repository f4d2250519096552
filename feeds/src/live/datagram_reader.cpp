#include "live/datagram_reader.hpp"

#include <array>
#include <cstring>

#include <linux/sock_diag.h>
#include <sys/socket.h>

namespace durcast::detail {

void DatagramReader::count_drops() {
  const int on = 1;
  if (::setsockopt(socket_.native_handle(), SOL_SOCKET, SO_RXQ_OVFL, &on, sizeof on) != 0)
    throw boost::system::system_error(errno, boost::system::system_category());
}

std::optional<DatagramReader::Datagram> DatagramReader::read() {
  Datagram datagram;
  iovec space{bytes_.data(), bytes_.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(std::uint32_t))> control{};
  msghdr message{.msg_name = datagram.sender.data(),
                 .msg_namelen = static_cast<socklen_t>(datagram.sender.capacity()),
                 .msg_iov = &space,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
  const ssize_t length = ::recvmsg(socket_.native_handle(), &message, MSG_DONTWAIT);
  if (length < 0) return {};
  datagram.bytes = {bytes_.data(), static_cast<std::size_t>(length)};
  // From the first drop on, each datagram carries the socket's total as of its own arrival.
  if (const cmsghdr* const header = CMSG_FIRSTHDR(&message)) [[unlikely]] {
    std::uint32_t total = 0;
    std::memcpy(&total, CMSG_DATA(header), sizeof total);
    datagram.dropped_before = report_up_to(total);
  }
  return datagram;
}

std::uint32_t DatagramReader::dropped_at_end(bool reading_has_ended) {
  std::array<std::uint32_t, SK_MEMINFO_VARS> figures{};
  socklen_t length = sizeof figures;
  if (::getsockopt(socket_.native_handle(), SOL_SOCKET, SO_MEMINFO, figures.data(), &length) != 0)
    return 0;
  // Check for waiting datagrams after reading the total, so that an empty socket proves that every
  // datagram from before those drops has been read.
  if (!reading_has_ended &&
      ::recv(socket_.native_handle(), nullptr, 0, MSG_PEEK | MSG_DONTWAIT) >= 0)
    return 0;
  return report_up_to(figures[SK_MEMINFO_DROPS]);
}

// The kernel's counter wraps around, so only its difference from the last reported value matters.
std::uint32_t DatagramReader::report_up_to(std::uint32_t total) {
  if (static_cast<std::int32_t>(total - reported_) <= 0) return 0;
  return total - std::exchange(reported_, total);
}

}  // namespace durcast::detail
