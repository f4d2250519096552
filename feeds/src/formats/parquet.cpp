#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "columns/typed_table.hpp"
#include "formats/formats.hpp"
#include "parquet/parquet_source.hpp"

namespace durcast::detail {
namespace {

/// Parquet is read from its end, so a file that is packed, or inside another, is copied out first.
Location as_bare_file(const Location& location, Bytes& bytes, ReadControl& control) {
  ReadControl uncounted;
  if (!location.is_file() || !location.entry.empty() ||
      !is_parquet(open_bytes(location, uncounted, Unpack::no)->held())) {
    const std::uint64_t read_before = control.bytes_read;
    Location copy = spooled(location, bytes);
    control.bytes_read = read_before;
    return copy;
  }
  return location;
}

RowReader rows_of_parquet(const Location& file, ReadControl& control) {
  std::unique_ptr<ColumnSource> columns;
  try {
    columns = open_parquet_columns(file, control);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", file.name, error.what()));
  }
  return rows_of_columns(file.name, std::move(columns));
}

/// Of the first such column; empty if there is none.
std::string unreadable_column_in(const TypedTable& table) {
  const auto found = std::ranges::find(table.columns(), ColumnType::unreadable, &ColumnSpec::type);
  if (found == table.columns().end()) return {};
  return fmt::format("column {} is passed over, since it uses {}", in_quotes(found->name),
                     found->missing_feature);
}

}  // namespace

RowReader open_parquet_rows(const Location& location, Bytes& bytes, ReadControl& control) {
  return rows_of_parquet(as_bare_file(location, bytes, control), control);
}

std::unique_ptr<EventReader> open_parquet(const Location& location, Bytes& bytes,
                                          ReadControl& control) {
  const Location file = as_bare_file(location, bytes, control);
  RowReader rows = rows_of_parquet(file, control);
  const std::string unreadable = unreadable_column_in(*rows.typed_table());
  if (unreadable.empty()) return open_row_format(std::move(rows), file, control);
  try {
    control.note(fmt::format("{}: {}", file.name, unreadable));
    return open_row_format(std::move(rows), file, control);
  } catch (const BadRow& error) {
    throw BadRow(fmt::format("{}. Its {}", error.what(), unreadable));
  }
}

}  // namespace durcast::detail
