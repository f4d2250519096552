#pragma once

#include <set>

#include "live/link.hpp"
#include "table/table.hpp"

// Decoders that turn one sender's bytes into events, for any kind of socket.
namespace durcast::detail {

/// No row of a sender's text can be read. The message is the cause alone.
struct RefusedText : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// Later rows show that the first rows were misread. Reconnecting would repeat the mistake.
struct MisreadText : RefusedText {
  using RefusedText::RefusedText;
};

/// Reads a text table or JSON Lines, and gives a link the events and the malformed lines.
class TextDecoder {
 public:
  explicit TextDecoder(Link& link);
  TextDecoder(const TextDecoder&) = delete;
  TextDecoder& operator=(const TextDecoder&) = delete;

  /// Takes up to 64 KiB. Throws RefusedText.
  void take(std::string_view bytes);
  /// Call at the end of the input. Logs any misreading that the last rows reveal.
  void finish();
  [[nodiscard]] bool mid_line() { return lines().mid_line(); }
  /// The symbols that it has delivered.
  [[nodiscard]] const std::vector<Symbol>& symbols() const { return symbols_; }

 private:
  LineReader& lines() { return table_ ? *table_->rows().lines() : header_; }
  bool take_header();
  void take_rows();
  void deliver(std::size_t begin, std::size_t end);
  /// An error without the input's name in front.
  [[nodiscard]] std::string cause_in(const std::runtime_error& error) const;

  Link& link_;
  ReadControl control_;
  /// Reads the text until the header has come, and is then moved into `table_`.
  LineReader header_;
  std::unique_ptr<RowEventReader> table_;
  std::function<void(const BadRow&)> on_bad_row_;
  std::vector<Event> events_;
  /// For each bad row in the batch: how many of `events_` came before it, and the error.
  std::vector<std::pair<std::size_t, std::string>> faults_;
  std::vector<Symbol> symbols_;
  /// By symbol index.
  std::vector<bool> delivered_;
  /// Why all further rows are refused; empty unless the table has proved to be misread.
  std::string refusal_;
  std::set<std::string> logged_;
  std::uint64_t takes_ = 0;
};

/// Reads one TCP connection: text, or binary events.
class StreamDecoder {
 public:
  explicit StreamDecoder(Link& link) : link_(link) {}

  /// Where the socket is to put its next bytes.
  std::span<char> space() { return std::span(bytes_).subspan(held_); }
  /// Decodes the `count` bytes that the socket has written to `space()`. Throws RefusedText.
  void commit(std::size_t count);
  /// Call when the connection ends. An incomplete message is counted as malformed.
  void close();
  /// The symbols delivered as text. Empty for binary events, whose sequence numbers reveal losses.
  [[nodiscard]] std::span<const Symbol> symbols() const {
    return text_ ? std::span(text_->symbols()) : std::span<const Symbol>{};
  }

 private:
  void take_blocks();

  Link& link_;
  std::vector<char> bytes_ = std::vector<char>(std::size_t{1} << 16);
  std::size_t held_ = 0;
  bool binary_ = false;
  bool closed_ = false;
  std::unique_ptr<TextDecoder> text_;
  BlockReader blocks_;
  std::vector<Event> events_;
};

}  // namespace durcast::detail
