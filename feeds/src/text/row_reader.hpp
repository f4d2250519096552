#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "text/line_reader.hpp"

namespace durcast::detail {

/// Cuts delimited text into rows of trimmed, unquoted fields, in fixed memory. It is aligned so as
/// to share no cache line with what another thread writes.
class alignas(64) RowReader {
 public:
  static constexpr std::size_t max_line_length = std::size_t{1} << 16;

  /// Until `keep_delimiter` is called, each row's delimiter is its most frequent candidate.
  explicit RowReader(LineReader lines) : lines_(std::move(lines)) {}
  /// A look-ahead reader; see LineReader::preview.
  [[nodiscard]] RowReader preview();

  /// Moves to the next row that is not empty, waiting for it; false at the end.
  bool next();
  /// Like `next`, but returns false instead of waiting if the row has not yet arrived.
  bool next_buffered();
  /// Fixes the delimiter, for all later rows, to that of the current row of `first`.
  void keep_delimiter(const RowReader& first) {
    delimiter_kept_ = true;
    delimiter_ = first.delimiter_;
    width_ = first.count_;
  }

  /// Valid until the next move.
  [[nodiscard]] std::span<const std::string_view> fields() const {
    return {fields_.data(), count_};
  }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] LineReader& lines() { return lines_; }
  [[nodiscard]] const Place& place() const { return lines_.place(); }

  /// Throws BadRow with the input's name and the current line.
  [[noreturn]] void fail(std::string_view cause) const { place().fail(cause); }
  void expect_fields(std::size_t count) const {
    if (count_ != count) fail_field_count(count);
  }

 private:
  bool cut();
  bool cut_slow();
  [[noreturn]] void fail_field_count(std::size_t expected) const;

  LineReader lines_;
  std::vector<std::string_view> fields_;
  std::size_t count_ = 0;
  /// The number of fields in the row that settled the delimiter.
  std::size_t width_ = 0;
  char delimiter_ = ',';
  bool delimiter_kept_ = false;
};

}  // namespace durcast::detail
