#pragma once

#include <memory>

#include <feeds/columns.hpp>

#include "base/read_control.hpp"
#include "cells/rows.hpp"

namespace durcast::detail {

/// The rows of a Parquet file or a frame.
class TypedRows final : public Rows {
 public:
  /// Opens the source at its first row. `preview` calls this again to get an independent reader.
  using Open = std::function<std::unique_ptr<ColumnSource>(ReadControl&)>;

  /// Throws std::runtime_error.
  TypedRows(std::string name, Open open, ReadControl& control);

  bool next_arrived() override;
  bool refill() override;
  std::span<const Cell> cells() override;
  bool preview(const Visitor& visit) override;
  [[nodiscard]] const Place& place() const override { return place_; }
  [[nodiscard]] std::string_view format() const override { return source_->format(); }

  [[nodiscard]] const std::vector<ColumnSpec>& columns() const { return source_->columns(); }
  /// A message about the first column of an unsupported type; empty if there is none.
  [[nodiscard]] std::string unreadable_column() const;
  /// Stops reading the columns for which `is_needed` is false. Their cells become absent.
  void keep_only(const std::function<bool(std::size_t column)>& is_needed);

  // The remaining functions are for PlainRows, which decodes many rows at once.

  /// The index of the next row within the batch, and the batch's row count.
  [[nodiscard]] std::size_t next_row() const { return next_; }
  [[nodiscard]] std::size_t batch_rows() const { return rows_; }
  void pass_over(std::size_t rows) {
    next_ += rows;
    place_.number += rows;
  }
  [[nodiscard]] const ColumnValues& values(std::size_t column) const { return values_[column]; }
  /// A text is valid until the column's next cell is asked for.
  Cell cell(std::size_t column, std::size_t row);

 private:
  Place place_;
  Open open_;
  std::unique_ptr<ColumnSource> source_;
  std::vector<std::size_t> wanted_;
  std::vector<ColumnValues> values_;
  /// By column: a copy of a text that the source has not padded.
  std::vector<std::string> texts_;
  std::size_t rows_ = 0;
  std::size_t next_ = 0;
};

}  // namespace durcast::detail
