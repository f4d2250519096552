#pragma once

#include <deque>

#include "cells/rows.hpp"
#include "text/json_row.hpp"

namespace durcast::detail {

/// JSON Lines as one table, which gains a column for each new key. A record's other cells are
/// absent.
class JsonRows final : public Rows {
 public:
  /// `columns` is the option of that name.
  JsonRows(LineReader lines, std::string columns)
      : lines_(std::move(lines)), chosen_(std::move(columns)) {}

  bool next_arrived() override;
  bool refill() override { return lines_.refill(); }
  std::span<const Cell> cells() override { return cells_of(record_.keys(), values_); }
  bool preview(const Visitor& visit) override;
  [[nodiscard]] const Place& place() const override { return lines_.place(); }
  [[nodiscard]] std::string_view format() const override {
    return place().unit == "line" ? "JSON Lines" : "JSON";
  }
  [[nodiscard]] LineReader* lines() override { return &lines_; }
  [[nodiscard]] bool is_sparse() const override { return true; }

 private:
  using Texts = std::span<const std::string_view>;

  /// One list of keys, and the column of each.
  struct Shape {
    std::vector<std::string> keys;
    std::vector<std::size_t> columns;
  };

  [[nodiscard]] bool is_chosen(std::string_view name) const;
  [[nodiscard]] std::vector<std::string> names_of(Texts keys) const;
  std::size_t column_for(const std::string& name, std::span<const std::string> others,
                         const Shape& shape);
  const Shape& shape_of(Texts keys);
  std::span<const Cell> cells_of(Texts keys, Texts values);

  LineReader lines_;
  std::string chosen_;
  JsonRow record_;
  std::vector<std::string_view> values_;
  std::deque<Shape> shapes_;
  /// The cells that the latest record filled.
  std::vector<std::size_t> filled_;
};

/// Whether the text is JSON whose ticks are in arrays, and not one to a line.
bool holds_json_records(Bytes& text);

}  // namespace durcast::detail
