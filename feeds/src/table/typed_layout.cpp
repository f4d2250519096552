#include "table/typed_layout.hpp"

#include <algorithm>

#include "columns/typed_table.hpp"

namespace durcast::detail {

bool has_typed_numbers(const RowReader& rows, const TableLayout& layout) {
  const TypedTable* const table = rows.typed_table();
  const auto has_fraction = [&](Role role) {
    if (!layout.has(role)) return false;
    const ColumnSpec& spec = table->columns()[layout[role]];
    return spec.scale > 0 || spec.type == ColumnType::float32 || spec.type == ColumnType::float64;
  };
  return table != nullptr &&
         std::ranges::any_of(std::array{Role::price, Role::volume, Role::bid, Role::ask},
                             has_fraction);
}

void choose_typed_columns(const RowReader& rows, TableLayout& layout, const FeedOptions& options) {
  TypedTable& table = *rows.typed_table();
  if (layout.format == "table") layout.format = table.format();
  if (const std::string zone = market_zone_of(table.columns()[layout[Role::time]].zone);
      !zone.empty())
    layout.zone = zone;
  // Some vendors keep sale conditions in a list, which matters only to a filter on them.
  if (layout.has(Role::condition) && options.keep_conditions.empty() &&
      options.drop_conditions.empty() &&
      table.columns()[layout[Role::condition]].type == ColumnType::unreadable)
    layout[Role::condition] = TableLayout::absent;
  std::vector<std::size_t> needed(layout.columns.begin(), layout.columns.end());
  std::erase(needed, TableLayout::absent);
  try {
    table.keep_only(std::move(needed));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(rows.name() + ": " + error.what());
  }
}

}  // namespace durcast::detail
