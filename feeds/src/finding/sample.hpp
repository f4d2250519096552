#pragma once

#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cells/cell.hpp"

namespace durcast::detail {

/// The first rows of a table, however it is stored, and what else is known of it.
class TableSample {
 public:
  TableSample() = default;
  TableSample(const TableSample&) = delete;
  TableSample& operator=(const TableSample&) = delete;

  void add(std::span<const Cell> cells) {
    Row& row = rows_.emplace_back(Row{{cells.begin(), cells.end()}});
    for (const Cell& cell : cells)
      row.texts.insert(row.texts.end(), cell.text.begin(), cell.text.end());
    row.texts.resize(row.texts.size() + text_padding);
    const char* text = row.texts.data();
    for (Cell& cell : row.cells)
      cell.text = {std::exchange(text, text + cell.text.size()), cell.text.size()};
    cell_count_ += cells.size();
    byte_count_ += row.texts.size();
  }
  void remove_last() { rows_.pop_back(); }
  void clear_rows() { rows_ = std::vector<Row>(); }

  /// More rows would tell little more, and would slow the start.
  [[nodiscard]] bool is_full() const {
    constexpr std::size_t most_rows = 1000;
    constexpr std::size_t most_cells = 40'000;
    constexpr std::size_t most_bytes = std::size_t{1} << 20;
    return rows() >= most_rows || cell_count_ >= most_cells || byte_count_ >= most_bytes;
  }
  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  /// A row is shorter than `names` if some columns first appeared in later rows.
  [[nodiscard]] std::span<const Cell> row(std::size_t row) const { return rows_[row].cells; }
  [[nodiscard]] Cell cell(std::size_t row, std::size_t column) const {
    return column < rows_[row].cells.size() ? rows_[row].cells[column] : Cell{};
  }

  /// The column names, which are empty strings if the table has no header.
  std::vector<std::string> names;
  bool has_header = true;
  /// As `Rows` gives them.
  std::string_view format;
  bool sparse = false;
  std::set<std::size_t> constants;
  /// The table has no more rows than these.
  bool whole = false;
  /// The lines above the header.
  std::string title;
  std::string file_name;

 private:
  struct Row {
    std::vector<Cell> cells;
    std::vector<char> texts;
  };

  std::vector<Row> rows_;
  std::size_t cell_count_ = 0;
  std::size_t byte_count_ = 0;
};

}  // namespace durcast::detail
