#include "live/websocket_client.hpp"

#include <charconv>
#include <utility>

#include <boost/beast/websocket/stream.hpp>
#include <fmt/format.h>

#include <feeds/text.hpp>

#include "live/maybe_tls.hpp"
#include "live/trusted_certificates.hpp"

namespace durcast::detail {

namespace websocket = boost::beast::websocket;
using namespace std::chrono_literals;

struct WebSocketClient::Shared {
  asio::io_context& context;
  TcpDialer dialer;
  bool secure;
  std::string host_field;
  std::string target;
  std::size_t max_length;
  Handlers handlers;
  asio::ssl::context tls{asio::ssl::context::tls_client};
};

class WebSocketClient::Connection : public std::enable_shared_from_this<Connection> {
 public:
  explicit Connection(Shared& shared)
      : shared_(shared), stream_(Tcp::socket(shared.context), shared.tls, shared.secure) {}

  void start() {
    shared_.dialer.dial(socket(), [self = shared_from_this()](const std::string& fault) {
      if (self->closed_) return;
      if (!fault.empty()) {
        self->shared_.handlers.on_fault({fault});
      } else if (self->shared_.secure) {
        self->secure();
      } else {
        self->upgrade();
      }
    });
  }

  void send(std::string message) {
    if (std::exchange(sending_, true)) return;
    outgoing_ = std::move(message);
    stream_.async_write(asio::buffer(outgoing_), Step{shared_from_this(), &Connection::sent});
  }

  void close() {
    closed_ = true;
    ErrorCode ignored;
    ignored = socket().close(ignored);
  }

 private:
  /// One handler type for every operation, which keeps the compiled code small.
  struct Step {
    std::shared_ptr<Connection> self;
    void (Connection::*next)(ErrorCode, std::size_t);

    void operator()(ErrorCode error, std::size_t count = 0) const {
      if (!self->closed_) ((*self).*next)(error, count);
    }
  };

  Tcp::socket& socket() { return stream_.next_layer().next_layer(); }
  SSL* session() { return stream_.next_layer().tls().native_handle(); }

  void secure() {
    std::string host = shared_.dialer.host().name;
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session()), host.c_str()) != 1) {
      SSL_set1_host(session(), host.c_str());
      SSL_ctrl(session(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host.data());
    }
    stream_.next_layer().tls().async_handshake(asio::ssl::stream_base::client,
                                               Step{shared_from_this(), &Connection::secured});
  }

  void secured(ErrorCode error, std::size_t /*count*/) {
    if (const long verdict = SSL_get_verify_result(session()); verdict != X509_V_OK) {
      shared_.handlers.on_fault(
          {fmt::format("the certificate of {} is refused: {}", shared_.dialer.host().name,
                       X509_verify_cert_error_string(verdict)),
           true});
    } else if (error) {
      shared_.handlers.on_fault({"the TLS handshake failed: " + error.message()});
    } else {
      upgrade();
    }
  }

  void upgrade() {
    // The length limit is enforced in `received`, so that an overlong message does not close the
    // link.
    stream_.read_message_max(0);
    stream_.control_callback([this](websocket::frame_type kind, auto /*payload*/) {
      if (kind == websocket::frame_type::ping && !closed_) shared_.handlers.on_ping();
    });
    stream_.async_handshake(response_, shared_.host_field, shared_.target,
                            Step{shared_from_this(), &Connection::upgraded});
  }

  void upgraded(ErrorCode error, std::size_t /*count*/) {
    if (!error) {
      read();
      shared_.handlers.on_open();
      return;
    }
    const unsigned status = response_.result_int();
    Fault fault{"the WebSocket handshake failed: " + error.message()};
    if (status >= 300) fault = {fmt::format("the server answered HTTP {}", status), status < 500};
    constexpr unsigned unavailable_for_legal_reasons = 451;
    if (status == unavailable_for_legal_reasons) fault.cause += ": it does not serve this region";
    // Binance answers 418 once it has banned a client that ignored 429.
    constexpr unsigned too_many_requests = 429;
    constexpr unsigned banned = 418;
    if (status == too_many_requests || status == banned) {
      const auto asked = response_[boost::beast::http::field::retry_after];
      std::uint32_t seconds = 60;
      std::from_chars(asked.data(), asked.data() + asked.size(), seconds);
      fault = {fault.cause + ": there were too many requests", false, seconds * 1s};
    }
    shared_.handlers.on_fault(fault);
  }

  void read() {
    constexpr std::size_t piece = std::size_t{1} << 16;
    if (message_.size() < length_ + piece) message_.resize(length_ + piece);
    stream_.async_read_some(asio::buffer(&message_[length_], piece),
                            Step{shared_from_this(), &Connection::received});
  }

  void received(ErrorCode error, std::size_t count) {
    if (error) {
      const auto& reason = stream_.reason().reason;
      const bool orderly = error == websocket::error::closed || error == asio::error::eof ||
                           error == asio::ssl::error::stream_truncated;
      shared_.handlers.on_fault({!orderly         ? "the link was lost: " + error.message()
                                 : reason.empty() ? "the server closed the link"
                                                  : "the server closed the link: " +
                                                        in_quotes({reason.data(), reason.size()})});
      return;
    }
    length_ = std::min(length_ + count, shared_.max_length + 1);
    if (stream_.is_message_done()) {
      shared_.handlers.on_message({message_.data(), std::exchange(length_, 0)});
    }
    if (!closed_) read();
  }

  // A failed write also fails the read, which reports it.
  void sent(ErrorCode /*error*/, std::size_t /*count*/) { sending_ = false; }

  Shared& shared_;
  websocket::stream<MaybeTls, false> stream_;
  websocket::response_type response_;
  std::vector<char> message_;
  std::size_t length_ = 0;
  std::string outgoing_;
  bool sending_ = false;
  bool closed_ = false;
};

WebSocketClient::WebSocketClient(asio::io_context& context, const Address& address,
                                 const std::string& ca_file, std::size_t max_length,
                                 Handlers handlers) {
  const bool secure = address.scheme == "wss";
  if (!secure && address.scheme != "ws") address.fail("an endpoint starts with wss:// or ws://");
  shared_ = std::make_unique<Shared>(context, TcpDialer(context, address.host(secure ? 443 : 80)),
                                     secure, Address(address.shown).authority,
                                     (address.path.empty() ? "/" : address.path) +
                                         (address.query.empty() ? "" : "?" + address.query),
                                     max_length, std::move(handlers));
  asio::ssl::context& tls = shared_->tls;
  SSL_CTX_set_min_proto_version(tls.native_handle(), TLS1_2_VERSION);
  tls.set_verify_mode(asio::ssl::verify_peer);
  if (!secure) return;
  if (CertificateStore trusted = trusted_certificates(ca_file)) {
    SSL_CTX_set_cert_store(tls.native_handle(), trusted.release());
  } else {
    tls.set_default_verify_paths();
  }
}

WebSocketClient::~WebSocketClient() { close(); }

void WebSocketClient::connect() {
  connection_ = std::make_shared<Connection>(*shared_);
  connection_->start();
}

void WebSocketClient::send(std::string message) {
  if (connection_) connection_->send(std::move(message));
}

void WebSocketClient::close() {
  shared_->dialer.cancel();
  if (connection_) std::exchange(connection_, nullptr)->close();
}

}  // namespace durcast::detail
