#pragma once

#include <optional>

#include "base/read_control.hpp"
#include "cells/rows.hpp"
#include "text/row_reader.hpp"

namespace durcast::detail {

/// What the first lines of delimited text show.
struct Header {
  /// The column names, which are empty strings if there is no header line.
  std::vector<std::string> names;
  /// The header line's fields as written, which may be one fewer than `names`. Empty without a
  /// header.
  std::vector<std::string> written;
  /// The lines above the header.
  std::string title;
  /// The fewest fields that a row may have.
  std::size_t least_width = 0;
  /// The first field of a last row that holds no tick.
  std::string_view last_row;
};

/// The rows of delimited text below its header.
class DelimitedRows final : public Rows {
 public:
  /// The reader stands before the first row.
  DelimitedRows(RowReader reader, Header header, ReadControl& control);

  bool next_arrived() override;
  bool refill() override;
  std::span<const Cell> cells() override { return cells_of(reader_.fields()); }
  bool preview(const Visitor& visit) override;
  [[nodiscard]] const Place& place() const override { return reader_.place(); }
  [[nodiscard]] std::string_view format() const override { return "table"; }
  [[nodiscard]] LineReader* lines() override { return &reader_.lines(); }

  [[nodiscard]] const Header& header() const { return header_; }
  void require_whole_rows() { header_.least_width = header_.names.size(); }
  [[nodiscard]] RowReader& reader() { return reader_; }
  /// Whether the reader is at the start of the next row, so that the fast path may read from it.
  [[nodiscard]] bool is_between_rows() const { return !holds_row_ && !trailer_; }

 private:
  /// A possible trailer line. It becomes a bad row if any row follows it.
  struct Trailer {
    std::string text;
    std::string fault;
  };

  [[nodiscard]] bool is_filler(std::span<const std::string_view> fields) const;
  [[nodiscard]] bool fits(std::span<const std::string_view> fields) const {
    return fields.size() >= header_.least_width && fields.size() <= header_.names.size();
  }
  std::span<const Cell> cells_of(std::span<const std::string_view> fields);

  RowReader reader_;
  Header header_;
  ReadControl& control_;
  std::optional<Trailer> trailer_;
  /// The reader's current row is still to be returned, after the error for the trailer before it.
  bool holds_row_ = false;
};

}  // namespace durcast::detail
