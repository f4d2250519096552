#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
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
  /// Adds the next line to this one; false if there is none, or the bytes are pushed.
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
    number_ += lines;
  }

  std::span<char> space();
  void commit(std::size_t count) { end_ += count; }
  /// Whether part of a line has arrived.
  [[nodiscard]] bool mid_line() const { return begin_ != end_; }

  /// Without its ending, and valid until the next move.
  [[nodiscard]] std::span<char> text() const { return text_; }
  [[nodiscard]] std::uint64_t number() const { return number_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::string place() const;
  /// What `number` counts.
  [[nodiscard]] std::string_view unit() const { return unit_; }
  /// From now on it counts the rows after this line, for a text that stands for something else.
  void count_rows() {
    unit_ = "row";
    number_ = 0;
  }
  /// Each line stands for a record of a JSON document.
  void count_records() { unit_ = "record"; }
  /// Throws BadRow with the input's name and the current line.
  [[noreturn]] void fail(std::string_view cause) const;

 private:
  void take(char* begin, char* end) {
    begin_ += static_cast<std::size_t>(end - begin) + 1;
    ++number_;
    while (end != begin && end[-1] == '\r') --end;
    text_ = {begin, end};
    if (text_.size() > max_length_) [[unlikely]] {
      fail_length();
    }
  }
  bool next_slow();
  bool choose_newline();
  [[noreturn]] void fail_length() const;

  std::string name_;
  std::unique_ptr<ByteSource> source_;
  std::size_t max_length_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::span<char> text_;
  std::uint64_t number_ = 0;
  std::string_view unit_ = "line";
  /// Zero until it is known.
  char newline_ = 0;
  /// The ending is known, and no overlong line is being passed over.
  bool steady_ = false;
  bool ended_ = false;
};

}  // namespace durcast::detail
