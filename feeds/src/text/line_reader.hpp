#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "bytes/byte_source.hpp"

namespace durcast::detail {

/// A fault of one line, after which reading can go on.
struct BadRow : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A fault of the whole input, which skipping the row that showed it would not mend.
struct AmbiguousInput : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A row of an input, as messages name it.
struct Place {
  std::string name;
  /// What `number` counts, from 1.
  std::string_view unit = "line";
  std::uint64_t number = 0;

  [[nodiscard]] Place next() const { return {name, unit, number + 1}; }
  [[nodiscard]] std::string text() const;
  /// Throws BadRow.
  [[noreturn]] void fail(std::string_view cause) const;
};

/// Cuts text into lines, in bounded memory. The first line's ending decides between LF and CR.
class LineReader {
 public:
  /// This many bytes past a line's end may be read, though they mean nothing.
  static constexpr std::size_t padding = 64;

  /// Without a source, the bytes come through `space` and `commit`.
  LineReader(std::string name, std::unique_ptr<ByteSource> source, std::size_t max_length);

  /// Moves to the next line, waiting for it; false at the end.
  bool next();
  /// Like `next`, but returns false instead of waiting if the line has not yet arrived.
  bool next_buffered() {
    char* const begin = &buffer_[begin_];
    auto* const end = static_cast<char*>(std::memchr(begin, newline_, end_ - begin_));
    if (end == nullptr || !steady_) [[unlikely]] {
      return next_slow();
    }
    take(begin, end);
    return true;
  }
  /// Waits for more bytes; false at the end.
  bool refill();
  /// A second reader over the later lines that are available without blocking. It is valid only
  /// until this reader next moves.
  [[nodiscard]] LineReader preview();
  /// Waits until a preview would show more; false if it never will. It throws the source's fault.
  bool await_more();
  [[nodiscard]] bool has_source() const { return source_ != nullptr; }
  /// Whether the input has no more bytes than this reader has seen.
  [[nodiscard]] bool has_ended() const { return ended_; }
  /// Adds the next line to this one; false if there is none.
  bool join_next();
  /// Goes back to the end of the first of the joined lines.
  void unjoin();

  /// The bytes after the current line, for a reader of many lines at once. They are empty unless
  /// lines end in a line feed.
  [[nodiscard]] std::string_view arrived() const {
    return {&buffer_[begin_], steady_ && newline_ == '\n' ? end_ - begin_ : 0};
  }
  /// Skips `bytes` bytes of `arrived()`, which must be exactly `lines` whole lines.
  void pass_over(std::size_t bytes, std::size_t lines) {
    begin_ += bytes;
    place_.number += lines;
  }

  std::span<char> space();
  void commit(std::size_t count) { end_ += count; }
  /// Whether part of a line has arrived.
  [[nodiscard]] bool mid_line() const { return begin_ != end_; }

  /// The current line without its ending, valid until the reader next moves.
  [[nodiscard]] std::span<char> text() const { return text_; }
  [[nodiscard]] const Place& place() const { return place_; }
  /// Makes messages count records, not lines, for lines that were made from a JSON document.
  void count_records() { place_.unit = "record"; }

 private:
  void take(char* begin, char* end) {
    begin_ += static_cast<std::size_t>(end - begin) + 1;
    ++place_.number;
    while (end != begin && end[-1] == '\r') --end;
    text_ = {begin, end};
    if (text_.size() > max_length_) [[unlikely]] {
      fail_length();
    }
  }
  bool next_slow();
  bool choose_newline();
  [[noreturn]] void fail_length() const;

  [[noreturn]] void report_failure() const;
  bool read_ahead(bool wait);
  std::size_t copy_ahead(std::size_t from, std::span<char> buffer);

  Place place_;
  std::unique_ptr<ByteSource> source_;
  std::size_t max_length_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::span<char> text_;
  /// The line terminator, or zero until it is known.
  char newline_ = 0;
  /// The ending is known, and no overlong line is being passed over.
  bool steady_ = false;
  bool ended_ = false;

  /// Bytes that previews have read from the source, and any end or error met. `refill` consumes
  /// these.
  std::string ahead_;
  bool source_ended_ = false;
  std::optional<std::string> failure_;
  /// For a preview: the reader that it looks ahead of, and how many bytes it has copied from there.
  LineReader* main_ = nullptr;
  std::size_t copied_ = 0;
};

/// Moves a preview to its next undamaged line or row. The main reader reports the damage later.
template <class Reader>
bool next_undamaged(Reader& rows) {
  while (true) {
    try {
      return rows.next();
    } catch (const BadRow&) {
      continue;
    }
  }
}

}  // namespace durcast::detail
