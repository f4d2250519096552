#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

struct ssl_st;

// Servers and clients on loopback, on plain sockets so that they share no code with the product.
namespace test {

/// Polls until it holds; false if it has not after a generous time.
bool eventually(const std::function<bool()>& holds);
int free_port();

/// One end of a connection. Reading throws if nothing comes for a long time.
class Peer {
 public:
  explicit Peer(int descriptor);
  static Peer connect_to(int port);

  /// As a server; false if the client broke off.
  bool start_tls(const std::string& certificate, const std::string& key);
  void send(std::string_view bytes);
  /// In seeded pieces of one byte to a few thousand.
  void send_ragged(std::string_view bytes);
  /// Shorter if the other end closes first.
  std::string receive(std::size_t count);
  std::string receive_through(std::string_view end);
  void close() { *this = Peer(-1); }

  // The server's side of WebSocket (RFC 6455).

  static constexpr int text = 1;
  static constexpr int ping = 9;
  static constexpr int pong = 10;
  /// Returns the request's first line.
  std::string accept_websocket();
  static std::string frame(std::string_view payload, int opcode = text);
  std::pair<int, std::string> receive_frame();

 private:
  std::shared_ptr<int> descriptor_;
  std::shared_ptr<ssl_st> tls_;
};

class Listener {
 public:
  Listener();
  [[nodiscard]] int port() const { return port_; }
  [[nodiscard]] std::string address(std::string_view scheme = "tcp") const;
  [[nodiscard]] Peer accept() const;

 private:
  std::shared_ptr<int> descriptor_;
  int port_;
};

void send_datagram(int port, std::string_view bytes);

class DatagramReceiver {
 public:
  DatagramReceiver();
  [[nodiscard]] int port() const { return port_; }
  /// Throws if nothing comes for a long time.
  [[nodiscard]] std::string receive() const;

 private:
  std::shared_ptr<int> descriptor_;
  int port_;
};

struct HttpReply {
  int status = 0;
  std::string body;
};
HttpReply http(int port, const std::string& target, const std::string& method = "GET",
               const std::string& host = "localhost");

}  // namespace test
