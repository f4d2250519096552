#pragma once

#include <set>

#include "live/link.hpp"
#include "table/table.hpp"

// What one sender's bytes become, whatever socket they came by.
namespace durcast::detail {

/// No row of a sender's text can be read. The message is the cause alone.
struct RefusedText : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// The later rows show that the first were read wrongly, as those of a new connection would be.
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
  /// Nothing more is coming. It logs what the last rows show to have been misread.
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
  /// Each bad row among them, and how many events came before it.
  std::vector<std::pair<std::size_t, std::string>> faults_;
  std::vector<Symbol> symbols_;
  /// By symbol index.
  std::vector<bool> delivered_;
  /// Why no more rows are taken, once some have shown it.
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
  /// Takes so many of them. Throws RefusedText.
  void commit(std::size_t count);
  /// The connection is over, and part of a message is counted as malformed.
  void close();
  /// Of text only, since the numbers of binary events show each loss.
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
