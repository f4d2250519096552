#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include <feeds/address.hpp>

namespace durcast::cli {

struct Request {
  std::string path;
  /// Decoded.
  std::map<std::string, std::string> query;
};

struct Response {
  unsigned status = 200;
  std::string type = "text/plain; charset=utf-8";
  std::shared_ptr<const std::string> body;
};

/// Answers GET and HEAD on its own thread. At the client limit, a stalled client is dropped for a
/// new one.
class HttpServer {
 public:
  static constexpr std::size_t max_clients = 64;
  static constexpr std::uint32_t max_header_length = 8192;

  /// Listens at once, and throws std::runtime_error if it cannot.
  explicit HttpServer(const detail::Address::Host& host);
  ~HttpServer();

  void start(std::function<Response(const Request&)> answer);
  void stop();
  [[nodiscard]] std::string url() const;

 private:
  struct State;
  class Client;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::cli
