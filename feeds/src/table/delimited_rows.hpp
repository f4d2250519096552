#pragma once

#include <optional>

#include "base/read_control.hpp"
#include "cells/rows.hpp"
#include "text/row_reader.hpp"

namespace durcast::detail {

/// What the first lines of delimited text show.
struct Header {
  /// Empty names, if no line has them.
  std::vector<std::string> names;
  /// As the line has them, which may leave a column unnamed. Empty if there is none.
  std::vector<std::string> written;
  /// The lines above it.
  std::string title;
  /// A row may stop after so many fields.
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
  /// Whether the reader's next line is the next row's, so that others may read on from it.
  [[nodiscard]] bool is_between_rows() const { return !holds_row_ && !trailer_; }

 private:
  /// A line of words, which is a fault if any row follows it.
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
  /// The reader's row has yet to be given, since it first showed the trailer to be a fault.
  bool holds_row_ = false;
};

}  // namespace durcast::detail
