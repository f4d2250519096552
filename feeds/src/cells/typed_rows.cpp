#include "cells/typed_rows.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {

TypedRows::TypedRows(std::string name, Open open, ReadControl& control)
    : place_{.name = std::move(name), .unit = "row"}, open_(std::move(open)) {
  source_ = with_name_in_errors(place_.name, [&] { return open_(control); });
  if (columns().empty()) throw std::runtime_error(place_.name + ": it has no columns");
  for (const ColumnSpec& spec : columns()) {
    if (spec.type != ColumnType::unreadable) wanted_.push_back(names().size());
    // A data frame numbers the columns that have no name.
    add_column(std::ranges::all_of(spec.name, is_digit) ? "" : spec.name);
  }
  values_.resize(columns().size());
  texts_.resize(columns().size());
  if (!unreadable_column().empty()) control.note(place_.name + ": " + unreadable_column());
}

std::string TypedRows::unreadable_column() const {
  const auto found = std::ranges::find(columns(), ColumnType::unreadable, &ColumnSpec::type);
  if (found == columns().end()) return {};
  return fmt::format("column {} is passed over, since it uses {}", in_quotes(found->name),
                     found->missing_feature);
}

void TypedRows::keep_only(const std::function<bool(std::size_t)>& is_needed) {
  std::erase_if(wanted_, std::not_fn(is_needed));
  std::ranges::fill(row().first(columns().size()), Cell{});
}

bool TypedRows::next_arrived() {
  if (next_ == rows_) return false;
  pass_over(1);
  return true;
}

bool TypedRows::refill() {
  if (next_ < rows_) return true;
  next_ = rows_ = 0;
  try {
    rows_ = source_->read(wanted_, values_);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", place_.next().text(), error.what()));
  }
  return rows_ > 0;
}

Cell TypedRows::cell(std::size_t column, std::size_t row) {
  Cell cell = cell_at(columns()[column], values_[column], row);
  if (cell.text.empty() || values_[column].padded) return cell;
  cell.text = {texts_[column].assign(cell.text).append(text_padding, '\0').data(),
               cell.text.size()};
  return cell;
}

std::span<const Cell> TypedRows::cells() {
  for (const std::size_t column : wanted_) row()[column] = cell(column, next_ - 1);
  return row();
}

bool TypedRows::preview(const Visitor& visit) {
  ReadControl uncounted;
  try {
    TypedRows second(place_.name, open_, uncounted);
    for (std::size_t column = columns().size(); column < names().size(); ++column)
      second.add_constant(names()[column], row()[column].text);
    while (second.next()) {
      const std::uint64_t number = second.place_.number;
      if (number > place_.number && !visit(number, second.cells())) return false;
    }
    return true;
  } catch (const std::runtime_error&) {
    return false;
  }
}

}  // namespace durcast::detail
