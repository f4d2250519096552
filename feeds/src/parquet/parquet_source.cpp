#include "parquet/parquet_source.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "parquet/byte_cursor.hpp"
#include "parquet/column_reader.hpp"
#include "parquet/conventions.hpp"

namespace durcast::detail {
namespace parquet {
namespace {

/// Gives a column of codes as their labels.
class LabelReader final : public ColumnReader {
 public:
  LabelReader(std::unique_ptr<ColumnReader> codes, std::span<const std::string_view> labels)
      : codes_(std::move(codes)), labels_(labels) {}

  void start(const Chunk& chunk, const Chunk& following) override {
    codes_->start(chunk, following);
  }
  std::uint64_t rows_in_page() override { return codes_->rows_in_page(); }
  ColumnValues read(std::size_t rows) override {
    const ColumnValues codes = codes_->read(rows);
    texts_.clear();
    for (const std::int64_t code : codes.integers) {
      if (code < 0 || code >= std::ssize(labels_))
        throw std::runtime_error(fmt::format("the code {} has no known meaning", code));
      texts_.push_back(labels_[code]);
    }
    return {.present = codes.present, .texts = texts_};
  }

 private:
  std::unique_ptr<ColumnReader> codes_;
  std::span<const std::string_view> labels_;
  std::vector<std::string_view> texts_;
};

class ConstantReader final : public ColumnReader {
 public:
  explicit ConstantReader(std::string_view value) : texts_(ColumnSource::batch_rows, value) {}

  void start(const Chunk& /*chunk*/, const Chunk& /*following*/) override {}
  std::uint64_t rows_in_page() override { return texts_.size(); }
  ColumnValues read(std::size_t rows) override { return {.texts = std::span(texts_).first(rows)}; }

 private:
  std::vector<std::string_view> texts_;
};

class ParquetSource final : public ColumnSource {
 public:
  ParquetSource(const Location& location, ReadControl& control)
      : control_(control),
        file_(location.path),
        footer_(file_),
        conventions_(apply_conventions(footer_, location.name)),
        columns_(footer_.columns),
        following_(footer_.next_row_group()) {
    for (const ConstantColumn& constant : conventions_.constants)
      columns_.push_back({constant.name});
    readers_.resize(columns_.size());
  }

  [[nodiscard]] std::string_view format() const override { return "Parquet"; }
  [[nodiscard]] const std::vector<ColumnSpec>& columns() const override { return columns_; }

  // A batch ends with the first page to end, so that texts can stay where they lie in their pages.
  std::size_t read(std::span<const std::size_t> wanted, std::span<ColumnValues> values) override {
    if (control_.cancelled) throw ReadCancelled{};
    while (rows_left_ == 0) {
      if (!next_row_group(wanted)) return 0;
    }
    std::uint64_t rows = std::min<std::uint64_t>(rows_left_, batch_rows);
    for_each_column(wanted, [&](std::size_t column) {
      const std::uint64_t in_page = readers_[column]->rows_in_page();
      if (is_stored(column) && in_page > rows_left_) fail_damaged("it has more values than rows");
      rows = std::min(rows, in_page);
    });
    for_each_column(wanted,
                    [&](std::size_t column) { values[column] = readers_[column]->read(rows); });
    count_progress(rows);
    return rows;
  }

 private:
  [[nodiscard]] bool is_stored(std::size_t column) const { return column < footer_.storage.size(); }

  template <class Act>
  void for_each_column(std::span<const std::size_t> wanted, const Act& act) const {
    for (const std::size_t column : wanted) {
      try {
        act(column);
      } catch (const std::runtime_error& error) {
        throw std::runtime_error(
            fmt::format("column {}: {}", in_quotes(columns_[column].name), error.what()));
      }
    }
  }

  [[nodiscard]] std::unique_ptr<ColumnReader> make_reader(std::size_t column) const {
    if (!is_stored(column)) {
      return std::make_unique<ConstantReader>(
          conventions_.constants[column - footer_.storage.size()].value);
    }
    const Storage& storage = footer_.storage[column];
    if (conventions_.labels.empty() || column != conventions_.coded_column)
      return column_reader(file_, columns_[column], storage);
    return std::make_unique<LabelReader>(
        column_reader(file_, {.type = ColumnType::decimal}, storage), conventions_.labels);
  }

  bool next_row_group(std::span<const std::size_t> wanted) {
    if (!following_) return false;
    const RowGroup group = std::move(*following_);
    following_ = footer_.next_row_group();
    if (group.rows == 0) return true;
    for (std::size_t column = 0; column < readers_.size(); ++column) {
      if (readers_[column] && std::ranges::count(wanted, column) == 0) readers_[column].reset();
    }
    for_each_column(wanted, [&](std::size_t column) {
      if (!readers_[column]) readers_[column] = make_reader(column);
      if (!is_stored(column)) return;
      const std::size_t chunk = footer_.storage[column].chunk;
      readers_[column]->start(group.chunks[chunk],
                              following_ ? following_->chunks[chunk] : Chunk{});
    });
    rows_left_ = group.rows;
    for (const Chunk& chunk : group.chunks) bytes_left_ += std::min(chunk.length, file_.size());
    return true;
  }

  /// Counts the rows' share of their group's bytes as read, whichever columns were.
  void count_progress(std::uint64_t rows) {
    const auto bytes = static_cast<std::uint64_t>(Int128{bytes_left_} * rows / rows_left_);
    control_.bytes_read += bytes;
    bytes_left_ -= bytes;
    rows_left_ -= rows;
  }

  ReadControl& control_;
  RandomAccessFile file_;
  Footer footer_;
  Conventions conventions_;
  /// The footer's, and then the constant ones.
  std::vector<ColumnSpec> columns_;
  std::optional<RowGroup> following_;
  /// Null for a column that is not wanted.
  std::vector<std::unique_ptr<ColumnReader>> readers_;
  // Of the current row group.
  std::uint64_t rows_left_ = 0;
  std::uint64_t bytes_left_ = 0;
};

}  // namespace
}  // namespace parquet

// An encrypted file starts with letters that a text may start with too, as in PARENT.
bool is_parquet(std::string_view start) {
  if (start.starts_with(parquet::magic)) return true;
  return start.starts_with(parquet::encrypted_magic) && !is_printable_utf8(start.substr(0, 8)) &&
         start.substr(0, 8).find_first_of("\t\r\n") == std::string_view::npos;
}

std::unique_ptr<ColumnSource> open_parquet_columns(const Location& location, ReadControl& control) {
  return std::make_unique<parquet::ParquetSource>(location, control);
}

}  // namespace durcast::detail
