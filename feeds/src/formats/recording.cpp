// Recorded WebSocket sessions: one message to a line, alone or behind the time of its receipt.

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/formats.hpp"
#include "text/row_reader.hpp"
#include "wire/exchange_decoder.hpp"

namespace durcast::detail {
namespace {

bool is_connection_line(std::string_view line) {
  return line.starts_with("wss://") || line.starts_with("ws://");
}

/// Tells an exchange's messages from a user's own JSON Lines.
bool has_exchange_keys(std::string_view start) {
  std::string text(start);
  std::erase(text, ' ');
  const auto has = [&text](std::string_view part) { return text.find(part) != std::string::npos; };
  const auto has_type = [&has](std::string_view type) {
    return has(fmt::format(R"("type":"{}")", type));
  };
  const bool binance = (has(R"("e":")") && has(R"("E":)")) || has(R"("e":"trade")") ||
                       has(R"("e":"aggTrade")") || (has(R"("stream":)") && has(R"("data":)")) ||
                       (has(R"("result":null)") && has(R"("id":)")) ||
                       (has(R"("u":)") && has(R"("B":)"));
  return binance || has_type("subscriptions") ||
         (has(R"("product_id":)") &&
          std::ranges::any_of(split("match last_match heartbeat ticker", ' '), has_type));
}

class Recording final : public EventReader {
 public:
  Recording(const Location& location, std::unique_ptr<Bytes> bytes, ReadControl& control)
      : lines_(location.name, std::move(bytes), ExchangeDecoder::max_message_length),
        control_(control) {
    info_ = {.name = location.name, .format = "exchange messages"};
    look_ahead(location.is_file() ? UINT64_MAX : last_waiting_line());
    info_.prices = info_.sizes = info_.sides = info_.trades;
  }

  [[nodiscard]] InputInfo info() const override { return info_; }
  [[nodiscard]] Traits traits() const override { return {.as_received = true}; }

  bool read(std::vector<Event>& events) override {
    if (!ahead_.empty()) {
      events.insert(events.end(), ahead_.begin(), ahead_.end());
      ahead_ = {};
      return true;
    }
    if (!advance(true)) return false;
    do {
      decode(events);
    } while (events.size() < batch_size && advance(false));
    return true;
  }

 private:
  /// For a pipe: the number of the last line available without blocking, or UINT64_MAX if the whole
  /// input has arrived.
  std::uint64_t last_waiting_line() {
    LineReader waiting = lines_.preview();
    while (next_undamaged(waiting)) {
    }
    return waiting.has_ended() ? UINT64_MAX : waiting.place().number;
  }

  /// A recording has no header, so its first messages show whether it has trades and quotes.
  void look_ahead(std::uint64_t last_line) {
    constexpr std::size_t most = 20'000;
    // A live pipe that has shown fewer events than this may yet hold anything.
    constexpr std::size_t least = 100;
    while (ahead_.size() < most && !(info_.trades && info_.quotes) &&
           lines_.place().number < last_line && advance(true)) {
      decode(ahead_);
      info_.trades |= !ahead_.empty() && ahead_.back().kind == EventKind::trade;
      info_.quotes |= !ahead_.empty() && ahead_.back().kind == EventKind::quote;
    }
    if (last_line != UINT64_MAX && ahead_.size() < least) {
      info_.trades = info_.quotes = true;
      return;
    }
    if (decoder_.exchange().empty()) {
      throw std::runtime_error(
          info_.name + ": it is JSON, but has no trades or quotes from Binance or Coinbase");
    }
    if (ahead_.empty() && decoder_.has_unstamped_quotes()) {
      throw std::runtime_error(info_.name +
                               ": its quotes have no stamps; record trades with them, or put the "
                               "time of receipt before each message");
    }
    info_.format = fmt::format("{} messages", decoder_.exchange());
    info_.trades |= ahead_.empty();
  }

  bool advance(bool wait) {
    while (true) {
      try {
        return wait ? lines_.next() : lines_.next_buffered();
      } catch (const BadRow& error) {
        control_.skip_bad_row(error.what());
      }
    }
  }

  // A recording is read as its feed would be, so a malformed message is counted and skipped.
  void decode(std::vector<Event>& events) {
    const std::string_view line = trim({lines_.text().data(), lines_.text().size()});
    if (is_connection_line(line)) {
      if (line.find(" <-> ") != std::string_view::npos) decoder_.interrupt(events);
      return;
    }
    if (line.empty()) return;
    try {
      const std::size_t start = std::min(line.find_first_of("{["), line.size());
      const std::string_view stamp = trim(line.substr(0, std::min(start, line.find(':'))));
      const auto notice =
          decoder_.decode(line.substr(start), stamp.empty() ? Time{} : stamps_.read(stamp), events);
      if (notice.kind == ExchangeDecoder::Notice::Kind::error) {
        control_.note(
            fmt::format("{}: the exchange reported {}", lines_.place().text(), notice.text));
      }
    } catch (const std::invalid_argument& error) {
      control_.skip_bad_row(fmt::format("{}: {}", lines_.place().text(), error.what()));
    }
  }

  LineReader lines_;
  ReadControl& control_;
  ExchangeDecoder decoder_;
  StampReader stamps_{Zone("")};
  InputInfo info_;
  std::vector<Event> ahead_;
};

}  // namespace

bool is_recording(Bytes& bytes) {
  std::string_view start = bytes.held();
  if (start.starts_with("\xef\xbb\xbf")) start.remove_prefix(3);
  if (is_connection_line(start)) return true;
  const auto after_stamp = start.find_first_not_of("0123456789.: \r\n");
  if (after_stamp == std::string_view::npos || start[after_stamp] != '{') return false;
  return start.find_first_not_of(" \r\n") < after_stamp ||
         has_exchange_keys(bytes.peek_line(RowReader::max_line_length));
}

std::unique_ptr<EventReader> open_recording(const Location& location, std::unique_ptr<Bytes> bytes,
                                            ReadControl& control) {
  return std::make_unique<Recording>(location, std::move(bytes), control);
}

}  // namespace durcast::detail
