#include "dashboard/http_server.hpp"

#include <algorithm>
#include <thread>
#include <utility>
#include <vector>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/span_body.hpp>
#include <boost/beast/http/write.hpp>

#include <feeds/text.hpp>

namespace durcast::cli {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using ErrorCode = boost::system::error_code;
using Tcp = asio::ip::tcp;

constexpr std::chrono::seconds timeout{10};

Request parse_target(std::string_view target) {
  const auto mark = target.find('?');
  Request request{std::string(target.substr(0, mark))};
  if (mark == std::string_view::npos) return request;
  for (const std::string_view part : detail::split(target.substr(mark + 1), '&')) {
    const auto equals = part.find('=');
    if (equals != std::string_view::npos)
      request.query[detail::percent_decoded(part.substr(0, equals))] =
          detail::percent_decoded(part.substr(equals + 1));
  }
  return request;
}

/// Guards against DNS rebinding: a web page can point its own domain at loopback, but cannot make
/// the Host header read "localhost" or an IP address.
bool names_this_machine(std::string_view host) {
  if (host.starts_with('[')) return true;
  host = host.substr(0, host.find(':'));
  return host == "localhost" || host.find_first_not_of("0123456789.") == std::string_view::npos;
}

Response refusal(unsigned status, const char* text) {
  return {.status = status, .body = std::make_shared<std::string>(text)};
}

}  // namespace

struct HttpServer::State {
  void accept();
  void make_room();

  /// The connected clients, oldest first.
  std::vector<Client*> clients;
  std::function<Response(const Request&)> answer;
  asio::io_context context{1};
  Tcp::acceptor acceptor{context};
  asio::steady_timer retry{context};
  Tcp::endpoint endpoint;
  std::thread thread;
};

class HttpServer::Client : public std::enable_shared_from_this<Client> {
 public:
  Client(State& server, Tcp::socket socket)
      : server_(server), socket_(std::move(socket)), deadline_(server.context) {
    server_.clients.push_back(this);
    parser_.header_limit(max_header_length);
  }
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client() { std::erase(server_.clients, this); }

  [[nodiscard]] bool has_asked() const { return body_ != nullptr; }
  void dismiss() {
    ::shutdown(socket_.native_handle(), SHUT_RDWR);
    std::erase(server_.clients, this);
  }

  // Serves one request per connection, so that idle browsers do not use up the client limit.
  void start() {
    deadline_.expires_after(timeout);
    deadline_.async_wait([weak = weak_from_this()](ErrorCode error) {
      if (const auto self = weak.lock(); self && !error) self->dismiss();
    });
    http::async_read_header(
        socket_, buffer_, parser_, [self = shared_from_this()](ErrorCode error, std::size_t) {
          if (error == http::error::header_limit) {
            self->send(refusal(431, "The request's header is too long.\n"), false);
          } else if (!error) {
            self->send(self->answer(), self->parser_.get().method() == http::verb::head);
          }
        });
  }

 private:
  [[nodiscard]] Response answer() const {
    const auto& request = parser_.get();
    if (request.method() != http::verb::get && request.method() != http::verb::head) {
      return refusal(405, "This server is read-only.\n");
    }
    const auto host = request[http::field::host];
    if (server_.endpoint.address().is_loopback() &&
        !names_this_machine({host.data(), host.size()})) {
      return refusal(403, "On loopback this server answers only to localhost or an IP address.\n");
    }
    try {
      return server_.answer(parse_target({request.target().data(), request.target().size()}));
    } catch (const std::exception& error) {
      return {.status = 503,
              .body = std::make_shared<std::string>(std::string(error.what()) + '\n')};
    }
  }

  void send(const Response& given, bool head_only) {
    body_ = given.body;
    response_.result(given.status);
    response_.keep_alive(false);
    response_.set(http::field::content_type, given.type);
    response_.set(http::field::cache_control, "no-store");
    response_.set("X-Content-Type-Options", "nosniff");
    response_.set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:");
    response_.content_length(body_->size());
    if (!head_only) response_.body() = {body_->data(), body_->size()};
    http::async_write(socket_, response_,
                      [self = shared_from_this()](ErrorCode /*error*/, std::size_t) {
                        ::shutdown(self->socket_.native_handle(), SHUT_WR);
                      });
  }

  State& server_;
  Tcp::socket socket_;
  asio::steady_timer deadline_;
  boost::beast::flat_buffer buffer_;
  http::request_parser<http::empty_body> parser_;
  std::shared_ptr<const std::string> body_;
  http::response<http::span_body<const char>> response_;
};

// A new client is never refused, since it may be a health check. At the limit, this drops the
// oldest client that has sent no request or, if all have, the oldest one still reading its answer.
void HttpServer::State::make_room() {
  if (clients.size() < max_clients) return;
  (*std::ranges::min_element(clients, {}, &Client::has_asked))->dismiss();
}

void HttpServer::State::accept() {
  acceptor.async_accept([this](ErrorCode error, Tcp::socket socket) {
    if (!error) {
      make_room();
      std::make_shared<Client>(*this, std::move(socket))->start();
      accept();
      return;
    }
    retry.expires_after(std::chrono::milliseconds{100});
    retry.async_wait([this](ErrorCode /*error*/) { accept(); });
  });
}

HttpServer::HttpServer(const detail::Address::Host& host) : state_(std::make_unique<State>()) {
  const auto [descriptor, ipv6] = detail::open_listening_socket(host);
  state_->acceptor.assign(ipv6 ? Tcp::v6() : Tcp::v4(), descriptor);
  state_->endpoint = state_->acceptor.local_endpoint();
}

HttpServer::~HttpServer() { stop(); }

void HttpServer::start(std::function<Response(const Request&)> answer) {
  state_->answer = std::move(answer);
  state_->accept();
  state_->thread = std::thread([this] { state_->context.run(); });
}

void HttpServer::stop() {
  state_->context.stop();
  if (state_->thread.joinable()) state_->thread.join();
}

std::string HttpServer::url() const {
  return "http://" +
         detail::authority_of({state_->endpoint.address().to_string(), state_->endpoint.port()}) +
         '/';
}

}  // namespace durcast::cli
