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
  /// So many bytes past a line's end may be read, though they mean nothing.
  static constexpr std::size_t padding = 64;

  /// Without a source, the bytes come through `space` and `commit`.
  LineReader(std::string name, std::unique_ptr<ByteSource> source, std::size_t max_length);

  /// Moves to the next line, waiting for it; false at the end.
  bool next();
  /// The same, but false unless the line has already arrived.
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
  /// A second reader, of the later lines that can be had without waiting. It must not outlive this
  /// reader's next move.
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
  /// Moves past so many of those bytes, which make so many whole lines.
  void pass_over(std::size_t bytes, std::size_t lines) {
    begin_ += bytes;
    place_.number += lines;
  }

  std::span<char> space();
  void commit(std::size_t count) { end_ += count; }
  /// Whether part of a line has arrived.
  [[nodiscard]] bool mid_line() const { return begin_ != end_; }

  /// Without its ending, and valid until the next move.
  [[nodiscard]] std::span<char> text() const { return text_; }
  [[nodiscard]] const Place& place() const { return place_; }
  /// Each line stands for a record of a JSON document.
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
  /// Zero until it is known.
  char newline_ = 0;
  /// The ending is known, and no overlong line is being passed over.
  bool steady_ = false;
  bool ended_ = false;

  /// What previews have taken from the source, and how that ended, for `refill` to take over.
  std::string ahead_;
  bool source_ended_ = false;
  std::optional<std::string> failure_;
  /// Of a preview: the reader that it looks ahead of, and how many of its bytes it has copied.
  LineReader* main_ = nullptr;
  std::size_t copied_ = 0;
};

/// Moves a preview to its next line or row that is not damaged. Faults are reported when their turn
/// comes.
template <class Reader>
bool next_sound(Reader& rows) {
  while (true) {
    try {
      return rows.next();
    } catch (const BadRow&) {
      continue;
    }
  }
}

}  // namespace durcast::detail
