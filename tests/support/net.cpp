#include "support/net.hpp"

#include <array>
#include <csignal>
#include <random>
#include <stdexcept>
#include <thread>

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <openssl/sha.h>
#include <openssl/ssl.h>
#include <unistd.h>

namespace test {
namespace {

constexpr timeval timeout{.tv_sec = 60, .tv_usec = 0};

std::shared_ptr<int> owned(int descriptor) {
  ::setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
  ::setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
  return {new int(descriptor), [](const int* held) {
            ::close(*held);
            delete held;
          }};
}

struct Loopback {
  explicit Loopback(int port)
      : address{AF_INET, htons(static_cast<std::uint16_t>(port)), {htonl(INADDR_LOOPBACK)}} {}
  sockaddr* get() { return reinterpret_cast<sockaddr*>(&address); }

  sockaddr_in address;
  socklen_t length = sizeof address;
};

int bind_to_free_port(int descriptor) {
  Loopback at(0);
  if (::bind(descriptor, at.get(), at.length) != 0 ||
      ::getsockname(descriptor, at.get(), &at.length) != 0)
    throw std::runtime_error("cannot bind");
  return ntohs(at.address.sin_port);
}

}  // namespace

bool eventually(const std::function<bool()>& holds) {
  using Clock = std::chrono::steady_clock;
  for (const auto deadline = Clock::now() + std::chrono::minutes{1}; Clock::now() < deadline;) {
    if (holds()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds{10});
  }
  return false;
}

int free_port() { return Listener().port(); }

Peer::Peer(int descriptor) : descriptor_(owned(descriptor)) {
  std::signal(SIGPIPE, SIG_IGN);
  const int on = 1;
  ::setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

Peer Peer::connect_to(int port) {
  Peer peer(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  Loopback to(port);
  if (::connect(*peer.descriptor_, to.get(), to.length) != 0)
    throw std::runtime_error("cannot connect");
  return peer;
}

bool Peer::start_tls(const std::string& certificate, const std::string& key) {
  const std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX_use_certificate_chain_file(context.get(), certificate.c_str());
  SSL_CTX_use_PrivateKey_file(context.get(), key.c_str(), SSL_FILETYPE_PEM);
  tls_ = {SSL_new(context.get()), SSL_free};
  SSL_set_fd(tls_.get(), *descriptor_);
  return SSL_accept(tls_.get()) == 1;
}

void Peer::send(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto sent = tls_ ? SSL_write(tls_.get(), bytes.data(), static_cast<int>(bytes.size()))
                           : ::write(*descriptor_, bytes.data(), bytes.size());
    if (sent <= 0) throw std::runtime_error("the other end does not read");
    bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
}

void Peer::send_ragged(std::string_view bytes) {
  std::minstd_rand random(static_cast<unsigned>(bytes.size()));
  for (int piece = 0; !bytes.empty(); ++piece) {
    // The first go slowly, so that they also arrive apart.
    const bool slow = piece < 150;
    const std::size_t length =
        std::min<std::size_t>(1 + random() % (slow ? 3 : 1U << (random() % 13)), bytes.size());
    send(bytes.substr(0, length));
    bytes.remove_prefix(length);
    if (slow) std::this_thread::sleep_for(std::chrono::microseconds{300});
  }
}

std::string Peer::receive(std::size_t count) {
  std::string bytes;
  std::array<char, 4096> piece{};
  while (bytes.size() < count) {
    const std::size_t wanted = std::min(piece.size(), count - bytes.size());
    errno = 0;
    const auto got = tls_ ? SSL_read(tls_.get(), piece.data(), static_cast<int>(wanted))
                          : ::read(*descriptor_, piece.data(), wanted);
    if (got < 0 && errno == EAGAIN) throw std::runtime_error("the other end is silent");
    if (got <= 0) break;
    bytes.append(piece.data(), static_cast<std::size_t>(got));
  }
  return bytes;
}

std::string Peer::receive_through(std::string_view end) {
  std::string bytes;
  while (!bytes.ends_with(end)) {
    const std::string next = receive(1);
    if (next.empty()) throw std::runtime_error("the other end closed after: " + bytes);
    bytes += next;
  }
  return bytes;
}

std::string Peer::accept_websocket() {
  const std::string request = receive_through("\r\n\r\n");
  const std::string field = "Sec-WebSocket-Key: ";
  const std::string key = request.substr(request.find(field) + field.size(), 24) +
                          "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  SHA1(reinterpret_cast<const unsigned char*>(key.data()), key.size(), digest.data());
  std::array<char, 32> answer{};
  EVP_EncodeBlock(reinterpret_cast<unsigned char*>(answer.data()), digest.data(),
                  SHA_DIGEST_LENGTH);
  send(
      "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: "
      "Upgrade\r\nSec-WebSocket-Accept: " +
      std::string(answer.data()) + "\r\n\r\n");
  return request.substr(0, request.find('\r'));
}

std::string Peer::frame(std::string_view payload, int opcode) {
  const int length_bytes = payload.size() < 126 ? 0 : payload.size() < 65'536 ? 2 : 8;
  std::string bytes = {static_cast<char>(0x80 | opcode),
                       static_cast<char>(length_bytes == 0   ? payload.size()
                                         : length_bytes == 2 ? 126
                                                             : 127)};
  for (int i = length_bytes - 1; i >= 0; --i) bytes += static_cast<char>(payload.size() >> (8 * i));
  return bytes.append(payload);
}

std::pair<int, std::string> Peer::receive_frame() {
  const std::string head = receive(2);
  std::size_t length = head.at(1) & 0x7F;
  if (length == 126) {
    const std::string more = receive(2);
    length = 256 * (more.at(0) & 0xFFUL) + (more.at(1) & 0xFFUL);
  }
  const std::string mask = receive(4);
  std::string payload = receive(length);
  for (std::size_t i = 0; i < payload.size(); ++i)
    payload[i] = static_cast<char>(payload[i] ^ mask.at(i % 4));
  return {head[0] & 0x0F, payload};
}

Listener::Listener()
    : descriptor_(owned(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0))),
      port_(bind_to_free_port(*descriptor_)) {
  if (::listen(*descriptor_, 8) != 0) throw std::runtime_error("cannot listen");
}

std::string Listener::address(std::string_view scheme) const {
  return std::string(scheme) + "://127.0.0.1:" + std::to_string(port_);
}

Peer Listener::accept() const {
  const int descriptor = ::accept4(*descriptor_, nullptr, nullptr, SOCK_CLOEXEC);
  if (descriptor < 0) throw std::runtime_error("no client came");
  return Peer(descriptor);
}

void send_datagram(int port, std::string_view bytes) {
  Loopback to(port);
  ::sendto(*owned(::socket(AF_INET, SOCK_DGRAM, 0)), bytes.data(), bytes.size(), 0, to.get(),
           to.length);
}

DatagramReceiver::DatagramReceiver()
    : descriptor_(owned(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0))),
      port_(bind_to_free_port(*descriptor_)) {}

std::string DatagramReceiver::receive() const {
  std::string bytes(UINT16_MAX, '\0');
  const auto count = ::recv(*descriptor_, bytes.data(), bytes.size(), 0);
  if (count < 0) throw std::runtime_error("no datagram came");
  return bytes.substr(0, count);
}

HttpReply http(int port, const std::string& target, const std::string& method,
               const std::string& host) {
  Peer peer = Peer::connect_to(port);
  peer.send(method + ' ' + target + " HTTP/1.1\r\nHost: " + host + "\r\n\r\n");
  const std::string head = peer.receive_through("\r\n\r\n");
  return {std::stoi(head.substr(9, 3)), peer.receive(SIZE_MAX)};
}

}  // namespace test
