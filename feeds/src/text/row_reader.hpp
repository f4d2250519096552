#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "text/json_row.hpp"
#include "text/line_reader.hpp"

namespace durcast::detail {

class TypedTable;

/// Whether a line starts as a JSON object does.
bool starts_json_object(std::string_view line);

/// Cuts delimited text into rows of trimmed, unquoted fields, in fixed memory. If the first row is
/// a JSON object, all are taken for such, and their values are the fields.

/// It is aligned so as to share no cache line with what another thread writes.
class alignas(64) RowReader {
 public:
  static constexpr std::size_t max_line_length = std::size_t{1} << 16;

  /// As LineReader. Until `keep_delimiter`, each row's is the one that it has most of.
  RowReader(std::string name, std::unique_ptr<ByteSource> source)
      : lines_(std::move(name), std::move(source), max_line_length) {}

  /// Moves to the next row that is not empty, waiting for it; false at the end.
  bool next();
  /// The same, but false unless the row has already arrived.
  bool next_buffered();
  /// Makes the next move deliver the current row again.
  void put_back() { repeat_ = true; }
  void keep_delimiter() {
    delimiter_kept_ = true;
    width_ = count_;
  }

  /// Valid until the next move.
  [[nodiscard]] std::span<const std::string_view> fields() const {
    return {fields_.data(), count_};
  }
  [[nodiscard]] bool is_json() const { return json_ != nullptr; }
  /// Of JSON: the names of the current row's fields.
  [[nodiscard]] std::span<const std::string_view> keys() const { return json_->keys(); }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] LineReader& lines() { return lines_; }
  [[nodiscard]] const LineReader& lines() const { return lines_; }
  [[nodiscard]] std::uint64_t line() const { return lines_.number(); }
  [[nodiscard]] const std::string& name() const { return lines_.name(); }
  [[nodiscard]] std::string place() const { return lines_.place(); }

  /// Says that its source is this table, whose names it has just read.
  void stand_for(TypedTable& table) {
    typed_table_ = &table;
    lines_.count_rows();
    keep_delimiter();
  }
  /// Null unless the text stands for typed columns.
  [[nodiscard]] TypedTable* typed_table() const { return typed_table_; }

  /// Throws BadRow with the input's name and the current line.
  [[noreturn]] void fail(std::string_view cause) const { lines_.fail(cause); }
  void expect_fields(std::size_t count) const {
    if (count_ != count) fail_field_count(count);
  }

 private:
  bool cut();
  bool cut_slow();
  bool cut_json();
  [[noreturn]] void fail_field_count(std::size_t expected) const;

  LineReader lines_;
  std::unique_ptr<JsonRow> json_;
  TypedTable* typed_table_ = nullptr;
  std::vector<std::string_view> fields_;
  std::size_t count_ = 0;
  /// The number of fields in the row that settled the delimiter.
  std::size_t width_ = 0;
  char delimiter_ = ',';
  bool delimiter_kept_ = false;
  bool repeat_ = false;
};

}  // namespace durcast::detail
