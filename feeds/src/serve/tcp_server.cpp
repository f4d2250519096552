#include <utility>

#include <boost/asio/write.hpp>

#include <feeds/text.hpp>

#include "serve/senders.hpp"
#include "text/decimal.hpp"
#include "text/stamp.hpp"
#include "wire/block.hpp"

namespace durcast::detail {
namespace {

class TcpSender : public FeedSender {
 public:
  explicit TcpSender(Tcp::socket socket)
      : socket_(std::move(socket)), descriptor_(socket_.native_handle()) {}
  void abort() final { ::shutdown(descriptor_, SHUT_RDWR); }

 protected:
  void write(std::string_view bytes) { asio::write(socket_, asio::buffer(bytes)); }

 private:
  Tcp::socket socket_;
  int descriptor_;
};

class BlockSender final : public TcpSender {
 public:
  BlockSender(Tcp::socket socket, const InputInfo& contents, std::uint64_t origin)
      : TcpSender(std::move(socket)), blocks_(contents), next_{origin} {}

  void send(std::span<const Event> events) override {
    bytes_.clear();
    for (const Position end = next_.after(events.size()); !events.empty();) {
      bytes_ += blocks_.write(events, {next_});
      next_.sequence = end.sequence - events.size();
    }
    write(bytes_);
  }
  void pause(Time clock) override {
    if (heartbeat_.due()) write(blocks_.write_empty({next_, clock}));
  }
  void finish() override { write(blocks_.write_empty({.position = next_, .last = true})); }

 private:
  BlockWriter blocks_;
  Position next_;
  Heartbeat heartbeat_;
  std::string bytes_;
};

/// A trade or a quote to a row. A table has no way to mark a gap.
class TextSender final : public TcpSender {
 public:
  TextSender(Tcp::socket socket, InputInfo contents)
      : TcpSender(std::move(socket)), contents_(std::move(contents)) {
    // Without a side column, a trade that is only a time could not be told from an empty quote.
    contents_.sides |= contents_.trades && !contents_.prices && !contents_.sizes;
  }

  void begin() override {
    write(std::string("time,symbol") + (contents_.prices ? ",price" : "") +
          (contents_.sizes ? ",volume" : "") + (contents_.sides ? ",side" : "") +
          (contents_.quotes ? ",bid,ask" : "") + '\n');
  }
  void send(std::span<const Event> events) override {
    text_.clear();
    for (const Event& event : events) {
      if (event.is_tick()) add_row(event);
    }
    write(text_);
  }
  void pause(Time /*clock*/) override {
    if (heartbeat_.due()) write("\n");
  }
  void finish() override {}

 private:
  void add_row(const Event& event) {
    std::array<char, max_decimal_length> field{};
    text_.append(field.data(), stamps_.write(field.data(), event.time)) += ',';
    text_ += quoted_if_needed(event.symbol.name());
    const auto add = [&](bool present, bool filled, Int128 billionths) {
      if (present) text_ += ',';
      if (present && filled) text_.append(field.data(), write_decimal(field.data(), billionths));
    };
    const bool trade = event.kind == EventKind::trade;
    add(contents_.prices, trade && event.price != Price::unknown(), event.price.billionths);
    add(contents_.sizes, trade, event.size.billionths);
    if (contents_.sides)
      text_ += event.side == Side::buy ? ",buy" : event.side == Side::sell ? ",sell" : ",";
    add(contents_.quotes, !trade, event.bid.billionths);
    add(contents_.quotes, !trade, event.ask.billionths);
    text_ += '\n';
  }

  InputInfo contents_;
  StampWriter stamps_;
  Heartbeat heartbeat_;
  std::string text_;
};

}  // namespace

// Every client gets the same sequence numbers, so one that reconnects can discard duplicates.
SenderFactory tcp_senders(const ServeOptions& options) {
  return [options, origin = new_origin()](Tcp::socket socket) -> std::unique_ptr<FeedSender> {
    if (options.text) return std::make_unique<TextSender>(std::move(socket), options.contents);
    return std::make_unique<BlockSender>(std::move(socket), options.contents, origin);
  };
}

}  // namespace durcast::detail
