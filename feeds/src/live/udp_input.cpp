// udp://HOST:PORT: in each datagram, one block of binary events or whole lines of text.

#include <map>

#include <feeds/text.hpp>

#include "live/stream_decoder.hpp"
#include "live/udp_address.hpp"
#include "text/decimal.hpp"

namespace durcast::detail {
namespace {

/// A datagram that comes early waits this long for those before it, among at most so many.
constexpr std::chrono::milliseconds reorder_wait{50};
constexpr std::size_t most_early = 256;

class UdpInput final : public Link {
 public:
  UdpInput(const LinkSetup& setup, const Address& address)
      : Link(setup, address.shown, std::chrono::milliseconds{100}),
        address_(setup.context, address),
        socket_(setup.context),
        reorder_timer_(setup.context) {}

 private:
  struct Block {
    BlockLabel label;
    std::vector<Event> events;
  };

  // The socket stays open through a silence, so that nothing is missed when the sender is back.
  void connect() override {
    if (socket_.is_open()) return;
    try {
      bind();
    } catch (const boost::system::system_error& error) {
      socket_ = Udp::socket(setup().context);
      fail_or_reconnect("cannot listen: " + error.code().message());
      return;
    }
    log("listening");
    read();
  }
  void close() override { release(true); }
  [[nodiscard]] bool is_client() const override { return false; }

  void bind() {
    const auto group = address_.endpoint.address();
    socket_.open(address_.endpoint.protocol());
    socket_.set_option(Udp::socket::reuse_address(group.is_multicast()));
    socket_.set_option(Udp::socket::receive_buffer_size(16 << 20));
    socket_.bind(address_.endpoint);
    if (address_.is_ipv4_group()) {
      socket_.set_option(asio::ip::multicast::join_group(group.to_v4(), address_.interface));
    } else if (group.is_multicast()) {
      socket_.set_option(asio::ip::multicast::join_group(group));
    }
  }

  void read() {
    socket_.async_receive_from(asio::buffer(datagram_), sender_,
                               [this](ErrorCode error, std::size_t length) {
                                 if (status().state == LinkStatus::State::ended) return;
                                 const std::string_view datagram(datagram_.data(), length);
                                 if (!error)
                                   is_block(datagram) ? take_block(datagram) : take_text(datagram);
                                 read();
                               });
  }

  static bool is_block(std::string_view datagram) {
    return datagram.starts_with(block_magic) || datagram.find('\0') != std::string_view::npos;
  }

  static bool could_name_columns(std::string_view line) {
    for (std::size_t i = 0; i < line.size(); ++i) {
      if (is_digit(line[i]) &&
          (i == 0 || std::string_view(",;|\t \"").find(line[i - 1]) != std::string_view::npos))
        return false;
    }
    return true;
  }

  void take_text(std::string_view datagram) {
    if (status().state != LinkStatus::State::up) connected();
    note_activity();
    for (std::string_view line : split(datagram, '\n')) {
      if (line.ends_with('\r')) line.remove_suffix(1);
      if (!trim(line).empty()) take_line(line);
    }
  }

  // A sender's rows follow its latest header or, since each datagram may come from a new port,
  // anyone's.
  void take_line(std::string_view line) {
    constexpr std::size_t most_remembered = 64;
    const bool json = starts_json_object(line);
    const bool header = !json && could_name_columns(line);
    const auto own = headers_.find(sender_);
    const std::string key = json                    ? "{"
                            : header                ? std::string(line)
                            : own != headers_.end() ? own->second
                                                    : latest_header_;
    if (decoders_.size() == most_remembered && !decoders_.contains(key)) {
      skip_malformed("too many different headers have come");
      return;
    }
    try {
      line_.assign(line).push_back('\n');
      decoders_.try_emplace(key, *this).first->second.take(line_);
    } catch (const RefusedText& refusal) {
      if (header || key.empty()) decoders_.erase(key);
      skip_malformed(refusal.what());
      return;
    }
    if (!header) return;
    if (headers_.size() == most_remembered) headers_.clear();
    headers_[sender_] = latest_header_ = key;
  }

  void take_block(std::string_view datagram) {
    BlockLabel label;
    try {
      label = blocks_.read(datagram, events_);
    } catch (const std::invalid_argument& error) {
      skip_malformed(error.what());
      return;
    }
    if (status().state != LinkStatus::State::up) connected();
    note_activity();
    if (!described()) describe(blocks_.contents());
    if (is_due(label.position)) {
      deliver_in_sequence(label, events_);
      if (!early_.empty()) release(false);
      return;
    }
    early_.insert({{label.position.origin, label.position.sequence}, {label, events_}});
    if (early_.size() == 1) await_missing_blocks();
    if (early_.size() > most_early) release(true);
  }

  bool is_due(Position position) {
    return position.origin == 0 || position.sequence <= positions().of(position.origin).value_or(0);
  }

  void await_missing_blocks() {
    reorder_timer_.expires_after(reorder_wait);
    reorder_timer_.async_wait([this](ErrorCode error) {
      if (error) return;
      // What is still in the socket may be the one that is missing.
      if (socket_.available(error) > 0) {
        await_missing_blocks();
      } else {
        release(true);
      }
    });
  }

  /// Delivers the early blocks whose turn has come or, giving up on the missing, all of them.
  void release(bool all) {
    while (!early_.empty() && (all || is_due(early_.begin()->second.label.position))) {
      const auto first = early_.extract(early_.begin());
      deliver_in_sequence(first.mapped().label, first.mapped().events);
    }
  }

  UdpAddress address_;
  Udp::socket socket_;
  asio::steady_timer reorder_timer_;
  std::vector<char> datagram_ = std::vector<char>(UINT16_MAX);
  Udp::endpoint sender_;
  /// By header.
  std::map<std::string, TextDecoder> decoders_;
  std::map<Udp::endpoint, std::string> headers_;
  std::string latest_header_;
  std::string line_;
  BlockReader blocks_;
  std::vector<Event> events_;
  std::multimap<std::pair<std::uint64_t, std::uint64_t>, Block> early_;
};

}  // namespace

std::unique_ptr<EventSource> open_udp(const LinkSetup& setup, const Address& address) {
  return std::make_unique<UdpInput>(setup, address);
}

std::uint16_t free_udp_port() {
  asio::io_context context;
  return Udp::socket(context, Udp::endpoint(asio::ip::address_v4::loopback(), 0))
      .local_endpoint()
      .port();
}

}  // namespace durcast::detail
