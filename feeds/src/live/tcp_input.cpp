// tcp://HOST:PORT: a text table, header first, or binary events.

#include "formats/formats.hpp"
#include "live/link.hpp"
#include "live/tcp_dialer.hpp"
#include "order/stages.hpp"

namespace durcast::detail {
namespace {

class TcpInput final : public Link {
 public:
  TcpInput(const LinkSetup& setup, const Address& address)
      : Link(setup, address.shown, std::chrono::milliseconds{100}),
        dialer_(setup.context, address.host()),
        socket_(setup.context) {
    address.allow_parameters({});
    check_reading_options(control_.options = setup.tables);
  }

 private:
  enum class Framing : std::uint8_t { unknown, text, blocks };

  void connect() override {
    framing_ = Framing::unknown;
    held_ = 0;
    table_.reset();
    header_ = RowReader(status().name, nullptr);
    dialer_.dial(socket_, if_current([this](const std::string& fault) {
                   if (!fault.empty()) {
                     reconnect(fault);
                     return;
                   }
                   connected();
                   read();
                 }));
  }

  void close() override {
    const bool cut_short = framing_ == Framing::text ? lines().mid_line() : held_ > 0;
    if (cut_short) skip_malformed("the link ended in the middle of it");
    framing_ = Framing::unknown;
    held_ = 0;
    dialer_.cancel();
    socket_ = Tcp::socket(setup().context);
  }

  LineReader& lines() { return table_ ? table_->rows().lines() : header_.lines(); }

  void read() {
    const std::span<char> space =
        framing_ == Framing::text ? lines().space() : std::span(bytes_).subspan(held_);
    socket_.async_read_some(
        asio::buffer(space.data(), space.size()),
        if_current([this](ErrorCode error, std::size_t count) {
          if (error) {
            reconnect(error == asio::error::eof ? "the server closed the link" : error.message());
            return;
          }
          note_activity();
          take(count);
          if (status().state == LinkStatus::State::up) read();
        }));
  }

  void take(std::size_t count) {
    if (framing_ == Framing::text) {
      lines().commit(count);
    } else {
      held_ += count;
    }
    if (framing_ == Framing::unknown) choose_framing();
    if (framing_ == Framing::text) take_rows();
    if (framing_ == Framing::blocks) take_blocks();
  }

  void choose_framing() {
    const std::string_view start(bytes_.data(), held_);
    if (start.starts_with(block_magic)) {
      framing_ = Framing::blocks;
    } else if (!block_magic.starts_with(start)) {
      framing_ = Framing::text;
      lines().commit(start.copy(lines().space().data(), std::exchange(held_, 0)));
    }
  }

  void refuse_table(const std::runtime_error& error) {
    framing_ = Framing::unknown;
    fail_or_reconnect(std::string(error.what()).substr(status().name.size() + 2));
  }

  bool take_header() {
    try {
      if (!header_.next_buffered()) return false;
      table_ = open_table(std::move(header_), {status().name, "-"}, control_);
      venues_ = {};
      ids_ = {};
    } catch (const std::runtime_error& error) {
      refuse_table(error);
      return false;
    }
    const InputInfo info = table_->info();
    table_->use_zone(Zone(control_.options.zone.empty() ? info.zone : control_.options.zone));
    describe(info);
    return true;
  }

  void take_rows() {
    if (!table_ && !take_header()) return;
    for (bool more = true; more;) {
      events_.clear();
      try {
        table_->read_arrived(events_, on_bad_row_);
      } catch (const std::runtime_error& error) {
        refuse_table(error);
        return;
      }
      more = events_.size() >= EventReader::batch_size;
      if (table_->traits().consecutive_ids) ids_.mark_gaps(events_);
      if (table_->traits().venues) venues_.consolidate(events_);
      deliver(events_);
    }
  }

  void take_blocks() {
    std::string_view rest(bytes_.data(), held_);
    while (rest.size() >= block_header_length) {
      BlockLabel label;
      try {
        const std::size_t length = BlockReader::length_of(rest);
        if (rest.size() < length) break;
        label = blocks_.read(rest.substr(0, length), events_);
        rest.remove_prefix(length);
      } catch (const std::invalid_argument& error) {
        // The next good block's sequence number shows what went with it.
        skip_malformed(error.what());
        rest.remove_prefix(
            std::min(rest.find(block_magic, 1), rest.size() - block_magic.size() + 1));
        continue;
      }
      if (!described()) describe(blocks_.contents());
      held_ = 0;  // The link may end with this block, and nothing is then cut short.
      deliver_in_sequence(label, events_);
      if (status().state != LinkStatus::State::up) return;
    }
    std::memmove(bytes_.data(), rest.data(), held_ = rest.size());
  }

  TcpDialer dialer_;
  Tcp::socket socket_;
  Framing framing_ = Framing::unknown;
  std::vector<char> bytes_ = std::vector<char>(std::size_t{1} << 16);
  std::size_t held_ = 0;
  BlockReader blocks_;
  QuoteConsolidator venues_;
  IdGapMarker ids_;
  ReadControl control_;
  /// Reads the text until the header has come, and is then moved into `table_`.
  RowReader header_{"", nullptr};
  std::unique_ptr<RowEventReader> table_;
  std::function<void(const BadRow&)> on_bad_row_ = [this](const BadRow& error) {
    skip_malformed(error.what());
  };
  std::vector<Event> events_;
};

}  // namespace

std::unique_ptr<EventSource> open_tcp(const LinkSetup& setup, const Address& address) {
  return std::make_unique<TcpInput>(setup, address);
}

}  // namespace durcast::detail
