#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/detail/byte_source.hpp>

namespace durcast::detail {

/// Cuts delimited text into rows of trimmed, unquoted fields, in fixed memory.
class RowReader {
 public:
  static constexpr std::size_t max_line_length = std::size_t{1} << 16;

  /// Reads the first row, which decides the delimiter. `name` is what messages call the input.
  RowReader(const std::string& path, std::string name, ReadControl& control);

  /// Moves to the next row that is not empty, waiting for it; false at the end.
  bool next();
  /// The same, but false unless the row has already arrived.
  bool next_buffered();
  /// Makes the next move deliver the current row again.
  void put_back() { repeat_ = true; }

  /// Valid until the next move.
  [[nodiscard]] std::span<const std::string_view> fields() const { return fields_; }
  [[nodiscard]] std::uint64_t line() const { return line_; }
  [[nodiscard]] const std::string& name() const { return name_; }

  /// Throws std::runtime_error with the input's name and the current line.
  [[noreturn]] void fail(std::string_view cause) const;
  void expect_fields(std::size_t count) const {
    if (fields_.size() != count) fail_field_count(count);
  }

 private:
  bool refill();
  void read_preamble();
  bool cut(char* begin, char* end);
  void cut_quoted(char* begin, const char* end);
  [[noreturn]] void fail_field_count(std::size_t expected) const;

  std::string name_;
  std::unique_ptr<ByteSource> source_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::vector<std::string_view> fields_;
  std::uint64_t line_ = 0;
  char delimiter_ = 0;
  char newline_ = '\n';
  bool ended_ = false;
  bool repeat_ = false;
};

}  // namespace durcast::detail
