#include "columns/typed_table.hpp"

#include <algorithm>
#include <bit>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "columns/column_numbers.hpp"
#include "columns/column_text.hpp"
#include "text/decimal.hpp"

namespace durcast::detail {

TypedTable::TypedTable(std::unique_ptr<ColumnSource> source)
    : source_(std::move(source)),
      specs_(source_->columns()),
      values_(specs_.size()),
      scratch_(specs_.size()) {
  for (std::size_t column = 0; column < specs_.size(); ++column) {
    const ColumnSpec& spec = specs_[column];
    if (spec.type != ColumnType::unreadable) wanted_.push_back(column);
    if (column > 0) text_ += ',';
    // A data frame numbers the columns that have no name, and numbers would look like a row.
    const bool numbered = !spec.name.empty() && std::ranges::all_of(spec.name, is_digit);
    append_field(numbered ? "column" + spec.name : spec.name);
  }
  text_ += '\n';
}

void TypedTable::keep_only(std::vector<std::size_t> columns) {
  std::ranges::sort(columns);
  columns.erase(std::ranges::unique(columns).begin(), columns.end());
  for (const std::size_t column : columns) {
    const ColumnSpec& spec = specs_[column];
    if (spec.type != ColumnType::unreadable) continue;
    throw std::runtime_error(fmt::format("column {} uses {}, which durcast does not read",
                                         in_quotes(spec.name), spec.missing_feature));
  }
  wanted_ = std::move(columns);
}

std::size_t TypedTable::rows_ready() {
  if (row_ < rows_ || failure_) return rows_ - row_;
  row_ = rows_ = 0;
  ++batch_;
  try {
    rows_ = source_->read(wanted_, values_);
  } catch (const std::runtime_error&) {
    failure_ = std::current_exception();
  }
  return rows_;
}

void TypedTable::pass_over(std::size_t rows) {
  constexpr std::size_t worthwhile = 4;
  row_ += rows;
  if (rows >= worthwhile) lines_at_once_ = 1;
}

std::size_t TypedTable::read(std::span<char> buffer) {
  if (!has_unread_text()) {
    text_.clear();
    sent_ = 0;
    const std::size_t count = std::min(rows_ready(), lines_at_once_);
    if (failure_) std::rethrow_exception(failure_);
    for (std::size_t i = 0; i < count && text_.size() < buffer.size(); ++i) append_line(row_++);
    lines_at_once_ = std::min(2 * lines_at_once_, ColumnSource::batch_rows);
  }
  const std::size_t count = text_.copy(buffer.data(), buffer.size(), sent_);
  sent_ += count;
  return count;
}

void TypedTable::append_line(std::size_t row) {
  std::size_t previous = 0;
  for (const std::size_t column : wanted_) {
    for (; previous < column; ++previous) text_ += ',';
    if (specs_[column].type != ColumnType::text) {
      append_cell_text(text_, specs_[column], values_[column], row);
    } else if (!values_[column].is_null(row)) {
      append_field(trim(values_[column].texts[row]));
    }
  }
  text_.append(specs_.size() - 1 - previous, ',') += '\n';
}

// A text that is cut stays too long for a symbol, and one with a line's end stays unprintable.
void TypedTable::append_field(std::string_view field) {
  field = field.substr(0, Symbol::max_length + 1);
  const auto is_ordinary = [](char c) {
    return (c >= '-' && c <= ':') || (c >= 'A' && c <= 'z' && c != '[');
  };
  if (std::ranges::all_of(field, is_ordinary)) {
    text_ += field;
    return;
  }
  const bool quoted = field.find_first_of(",;|\t\"{[#") != std::string_view::npos;
  if (quoted) text_ += '"';
  for (const char c : field) {
    if (c == '"') text_ += c;
    text_ += c == '\n' || c == '\r' || c == '\0' ? '\x01' : c;
  }
  if (quoted) text_ += '"';
}

template <class Convert>
const std::int64_t* TypedTable::converted(Converted& into, std::size_t column,
                                          const Convert& convert) {
  if (std::exchange(into.batch, batch_) != batch_) {
    into.numbers.resize(rows_);
    convert(specs_[column], values_[column], into.numbers);
  }
  return into.numbers.data();
}

const std::int64_t* TypedTable::billionths(std::size_t column) {
  return converted(scratch_[column].billionths, column, plain_billionths_of);
}

const std::int64_t* TypedTable::counts(std::size_t column) {
  return converted(scratch_[column].counts, column, plain_counts_of);
}

std::string_view TypedTable::made_text(std::size_t column, std::size_t row) {
  constexpr std::size_t padding = 8;
  constexpr std::size_t remembered = 16;
  const ColumnValues& values = values_[column];
  std::optional<std::int64_t> bits;
  if (!values.is_null(row) && !values.integers.empty()) bits = values.integers[row];
  if (!values.is_null(row) && !values.reals.empty())
    bits = std::bit_cast<std::int64_t>(values.reals[row]);
  scratch_[column].texts.resize(remembered);
  MadeText& made =
      scratch_[column].texts[static_cast<std::uint64_t>(bits.value_or(0)) % remembered];
  if (!bits || bits != made.bits) {
    made.bits = bits;
    made.text.clear();
    append_cell_text(made.text, specs_[column], values, row);
    made.text.append(padding, '\0');
  }
  return {made.text.data(), made.text.size() - padding};
}

RowReader rows_of_columns(const std::string& name, std::unique_ptr<ColumnSource> source) {
  auto table = std::make_unique<TypedTable>(std::move(source));
  TypedTable* const typed = table.get();
  RowReader rows(name, std::move(table));
  if (!rows.next() || rows.line() != 1)
    throw std::runtime_error(name + ": its columns have no names");
  rows.stand_for(*typed);
  return rows;
}

}  // namespace durcast::detail
