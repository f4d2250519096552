// udp://HOST:PORT: in each datagram, one block of binary events or whole lines of text.

#include <map>

#include <feeds/text.hpp>

#include "live/datagram_reader.hpp"
#include "live/stream_decoder.hpp"
#include "text/decimal.hpp"
#include "text/json_row.hpp"

namespace durcast::detail {
namespace {

/// A datagram that arrives out of order waits this long for its predecessors. At most `most_early`
/// datagrams wait.
constexpr std::chrono::milliseconds reorder_wait{50};
constexpr std::size_t most_early = 256;
/// How often to poll the kernel for drops that no later datagram has reported.
constexpr std::chrono::milliseconds drop_check_every{50};
/// The link stays unhealthy for this long after a drop, so that a monitor's next poll sees it.
constexpr std::chrono::seconds dropping_lasts{10};
/// Room for a burst of some 10,000 full datagrams, if net.core.rmem_max allows so much.
constexpr int buffer_bytes = 16 << 20;

class UdpInput final : public Link {
 public:
  UdpInput(const LinkSetup& setup, const Address& address)
      : Link(setup, address.shown),
        address_(setup.context, address),
        socket_(setup.context),
        reorder_timer_(setup.context),
        drop_timer_(setup.context) {}

  void stop() override {
    if (!has_ended())
      note_drops((holds_next_ ? next_.dropped_before : 0) + reader_.dropped_at_end(true));
    Link::stop();
  }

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
    watch_drops();
  }
  void close() override { release(true); }
  void on_silence(const std::string& cause) override {
    note_latest_drops();
    reconnect(cause);
  }
  [[nodiscard]] bool is_client() const override { return false; }

  void bind() {
    const auto group = address_.endpoint.address();
    socket_.open(address_.endpoint.protocol());
    socket_.set_option(Udp::socket::reuse_address(group.is_multicast()));
    socket_.set_option(Udp::socket::receive_buffer_size(buffer_bytes));
    reader_.count_drops();
    socket_.bind(address_.endpoint);
    if (address_.is_ipv4_group()) {
      socket_.set_option(asio::ip::multicast::join_group(group.to_v4(), address_.interface));
    } else if (group.is_multicast()) {
      socket_.set_option(asio::ip::multicast::join_group(group));
    }
  }

  bool has_ended() { return status().state == LinkStatus::State::ended; }

  // A backlog is read one datagram per turn of the event loop, so that other inputs are not
  // starved.
  void read() {
    if (const auto datagram = reader_.read()) {
      next_ = *datagram;
      holds_next_ = true;
      asio::post(setup().context, [this] { take(next_); });
      return;
    }
    socket_.async_wait(Udp::socket::wait_read, [this](ErrorCode /*error*/) {
      const auto first = reader_.read();
      first ? take(*first) : read();
    });
  }

  void take(const DatagramReader::Datagram& datagram) {
    holds_next_ = false;
    if (has_ended()) return;
    note_drops(datagram.dropped_before);
    sender_ = datagram.sender;
    is_block(datagram.bytes) ? take_block(datagram.bytes) : take_text(datagram.bytes);
    read();
  }

  void note_drops(std::uint32_t datagrams) {
    if (datagrams == 0) [[likely]] {
      return;
    }
    latest_drop_ = WallClock::now();
    count_dropped(datagrams);
  }

  // Skipped while a datagram is read but not yet processed, since that datagram precedes the drops.
  void note_latest_drops() {
    if (!holds_next_) note_drops(reader_.dropped_at_end(false));
  }

  void watch_drops() {
    drop_timer_.expires_after(drop_check_every);
    drop_timer_.async_wait([this](ErrorCode error) {
      if (error || has_ended()) return;
      note_latest_drops();
      if (WallClock::now() > latest_drop_ + dropping_lasts) end_dropping();
      watch_drops();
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
    note_sender();
    for (std::string_view line : split(datagram, '\n')) {
      if (line.ends_with('\r')) line.remove_suffix(1);
      if (!trim(line).empty()) take_line(line);
    }
  }

  // A row is decoded under its sender's latest header. A sender with no header gets the latest from
  // any sender, since each datagram may come from a new port.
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
    note_sender();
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
      // The missing datagram may still be queued in the socket.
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
  asio::steady_timer drop_timer_;
  DatagramReader reader_{socket_};
  DatagramReader::Datagram next_;
  bool holds_next_ = false;
  WallClock::time_point latest_drop_;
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
