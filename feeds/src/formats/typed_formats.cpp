// The inputs whose columns have types: Parquet files and frames.

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "columns/frame_source.hpp"
#include "columns/typed_table.hpp"
#include "formats/formats.hpp"
#include "parquet/parquet_source.hpp"

namespace durcast::detail {
namespace {

/// Of the first such column; empty if there is none.
std::string unreadable_column_in(const TypedTable& table) {
  const auto found = std::ranges::find(table.columns(), ColumnType::unreadable, &ColumnSpec::type);
  if (found == table.columns().end()) return {};
  return fmt::format("column {} is passed over, since it uses {}", in_quotes(found->name),
                     found->missing_feature);
}

}  // namespace

Location as_bare_parquet(const Location& location, Bytes& bytes, ReadControl& control) {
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

RowReader open_typed_rows(const Location& table, ReadControl& control) {
  std::unique_ptr<ColumnSource> columns;
  try {
    columns = table.frame ? open_frame_columns(*table.frame, control)
                          : open_parquet_columns(table, control);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", table.name, error.what()));
  }
  return rows_of_columns(table.name, std::move(columns));
}

std::unique_ptr<EventReader> open_typed_table(const Location& table, ReadControl& control) {
  RowReader rows = open_typed_rows(table, control);
  const std::string unreadable = unreadable_column_in(*rows.typed_table());
  if (unreadable.empty()) return open_row_format(std::move(rows), table, control);
  try {
    control.note(fmt::format("{}: {}", table.name, unreadable));
    return open_row_format(std::move(rows), table, control);
  } catch (const BadRow& error) {
    throw BadRow(fmt::format("{}. Its {}", error.what(), unreadable));
  }
}

}  // namespace durcast::detail
