#include "table/delimited_rows.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {

DelimitedRows::DelimitedRows(RowReader reader, Header header, ReadControl& control)
    : reader_(std::move(reader)), header_(std::move(header)), control_(control) {
  for (const std::string& name : header_.names) add_column(name);
}

/// Files that were joined end to end repeat their header, and IQFeed marks the end of an answer.
bool DelimitedRows::is_filler(std::span<const std::string_view> fields) const {
  return std::ranges::equal(fields, header_.written) || fields[0] == "!ENDMSG!" ||
         (!header_.last_row.empty() && fields[0] == header_.last_row);
}

bool DelimitedRows::next_arrived() {
  while (std::exchange(holds_row_, false) || reader_.next_buffered()) {
    if (trailer_) [[unlikely]] {
      holds_row_ = true;
      throw BadRow(std::exchange(trailer_, {}).value_or(Trailer{}).fault);
    }
    const std::span<const std::string_view> fields = reader_.fields();
    if (is_filler(fields)) continue;
    if (fits(fields)) return true;
    try {
      reader_.expect_fields(header_.names.size());
    } catch (const BadRow& error) {
      // A sentence with no delimiter may be a trailer, such as a row count. That is confirmed only
      // by the end of the input, so a socket gets no such allowance.
      const bool is_sentence = fields.size() == 1 &&
                               fields[0].find(' ') != std::string_view::npos &&
                               upper_case(fields[0]) != lower_case(fields[0]);
      if (!is_sentence || header_.names.size() <= 2 || !reader_.lines().has_source()) throw;
      trailer_ = {std::string(fields[0]), error.what()};
    }
  }
  return false;
}

bool DelimitedRows::refill() {
  if (reader_.lines().refill()) return true;
  if (trailer_)
    control_.note(fmt::format("{}: its last line, {}, is taken for a trailer", place().name,
                              in_quotes(trailer_->text)));
  return false;
}

std::span<const Cell> DelimitedRows::cells_of(std::span<const std::string_view> fields) {
  const std::span<Cell> cells = row();
  for (std::size_t column = 0; column < header_.names.size(); ++column) {
    cells[column].type = column < fields.size() ? ColumnType::text : ColumnType::unreadable;
    cells[column].text = column < fields.size() ? fields[column] : std::string_view{};
  }
  return cells;
}

bool DelimitedRows::preview(const Visitor& visit) {
  RowReader later = reader_.preview();
  while (next_undamaged(later)) {
    if (!is_filler(later.fields()) && fits(later.fields()) &&
        !visit(later.place().number, cells_of(later.fields())))
      return false;
  }
  return later.lines().has_ended();
}

}  // namespace durcast::detail
