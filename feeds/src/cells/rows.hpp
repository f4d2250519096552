#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "cells/cell.hpp"
#include "text/line_reader.hpp"

namespace durcast::detail {

/// The rows of one table, whether it is delimited text, JSON, Parquet or a frame in memory.
class Rows {
 public:
  /// Receives a row's number and its cells, and returns whether to continue.
  using Visitor = std::function<bool(std::uint64_t, std::span<const Cell>)>;

  virtual ~Rows() = default;

  /// Moves to the next row if that has arrived. Throws BadRow.
  virtual bool next_arrived() = 0;
  /// Waits for more of the input; false at its end.
  virtual bool refill() = 0;
  bool next() {
    while (!next_arrived()) {
      if (!refill()) return false;
    }
    return true;
  }
  /// The current row, with a cell for each name. It is valid until the next move or preview.
  virtual std::span<const Cell> cells() = 0;
  /// Visits the later rows that are available without blocking, and does not consume them. Damaged
  /// rows are skipped here and reported when they are read. Returns true if it reached the end.
  virtual bool preview(const Visitor& visit) = 0;

  [[nodiscard]] virtual const Place& place() const = 0;
  /// What `inspect` calls a table of no known vendor.
  [[nodiscard]] virtual std::string_view format() const = 0;
  /// Null unless the rows are text.
  [[nodiscard]] virtual LineReader* lines() { return nullptr; }
  /// Whether each row names its own fields, so that `names` may grow.
  [[nodiscard]] virtual bool is_sparse() const { return false; }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// Adds a column with one value, as a folder named symbol=IBM does for its files.
  void add_constant(std::string name, std::string_view value) {
    cells_.push_back(
        Cell::of_text({(constants_[names_.size()] = padded(value)).data(), value.size()}));
    names_.push_back(std::move(name));
  }
  [[nodiscard]] bool is_constant(std::size_t column) const { return constants_.contains(column); }

 protected:
  void add_column(std::string name) {
    names_.push_back(std::move(name));
    cells_.emplace_back();
  }
  std::span<Cell> row() { return cells_; }

 private:
  std::vector<std::string> names_;
  std::vector<Cell> cells_;
  /// The padded text of each constant column, by column index.
  std::map<std::size_t, std::vector<char>> constants_;
};

}  // namespace durcast::detail
