#include "parquet/conventions.hpp"

#include <algorithm>
#include <filesystem>

#include <feeds/text.hpp>

#include "parquet/arrow_schema.hpp"

namespace durcast::detail::parquet {
namespace {

bool has_column(const Footer& footer, std::string_view name) {
  return std::ranges::count(footer.columns, name, &ColumnSpec::name) > 0;
}

/// Parquet has no type for a length of time, in which pandas and kdb+ keep a time of day, and no
/// place for the name of a zone.
void apply_arrow_schema(Footer& footer) {
  const auto found = footer.metadata.find("ARROW:schema");
  if (found == footer.metadata.end()) return;
  ArrowSchema schema = parse_arrow_schema(found->second);
  footer.metadata.merge(schema.metadata);
  if (schema.columns.size() != footer.columns.size()) return;
  for (std::size_t i = 0; i < footer.columns.size(); ++i) {
    const auto& [scale, zone] = schema.columns[i];
    if (footer.columns[i].type == ColumnType::instant) footer.columns[i].zone = zone;
    if (!scale || footer.columns[i].type != ColumnType::decimal) continue;
    footer.columns[i].type = ColumnType::time_of_day;
    footer.columns[i].scale = *scale;
  }
}

/// NautilusTrader's catalogue scales prices and sizes by 10^9 in 8 bytes and by 10^16 in 16, codes
/// the taker's side, and keeps the instrument in the metadata.
void apply_nautilus(Footer& footer, Conventions& conventions) {
  if (!has_column(footer, "ts_init") || !footer.metadata.contains("price_precision")) return;
  for (std::size_t i = 0; i < footer.columns.size(); ++i) {
    ColumnSpec& column = footer.columns[i];
    Storage& storage = footer.storage[i];
    const bool whole =
        column.scale == 0 && storage.physical <= Physical::int64 &&
        (column.type == ColumnType::decimal || column.type == ColumnType::unsigned_decimal);
    const bool bytes = column.type == ColumnType::text &&
                       storage.physical == Physical::fixed_byte_array &&
                       (storage.length == 8 || storage.length == 16);
    if (column.name == "aggressor_side" && whole) {
      column.type = ColumnType::text;
      conventions.coded_column = i;
      conventions.labels = {"", "buy", "sell"};
    }
    if ((!whole && !bytes) || (!column.name.ends_with("price") && !column.name.ends_with("size")))
      continue;
    if (bytes) column.type = ColumnType::decimal;
    column.scale = bytes && storage.length == 16 ? 16 : 9;
    storage.little_endian = true;
  }
  const auto instrument = footer.metadata.find("instrument_id");
  if (instrument != footer.metadata.end() && !has_column(footer, "symbol"))
    conventions.constants.push_back({"symbol", instrument->second});
}

/// A partitioned table keeps columns in the names of its folders, as in symbol=IBM/part-0.parquet.
void add_partition_keys(const Footer& footer, const std::string& path, Conventions& conventions) {
  for (const std::filesystem::path& part : std::filesystem::path(path).parent_path()) {
    const std::string folder = part;
    const std::size_t equals = folder.find('=');
    if (equals == 0 || equals == std::string::npos) continue;
    const std::string name = folder.substr(0, equals);
    std::string value;
    // Unlike in a URL's query, a plus is itself.
    for (const char c : folder.substr(equals + 1)) value += c == '+' ? "%2B" : std::string(1, c);
    if (value == "__HIVE_DEFAULT_PARTITION__") value.clear();
    if (has_column(footer, name)) continue;
    std::erase_if(conventions.constants, [&](const auto& outer) { return outer.name == name; });
    conventions.constants.push_back({name, percent_decoded(value)});
  }
}

}  // namespace

Conventions apply_conventions(Footer& footer, const std::string& path) {
  Conventions conventions;
  // In a text table, pandas gives such an index no name.
  for (ColumnSpec& column : footer.columns) {
    if (column.name.starts_with("__index_level_")) column.name.clear();
  }
  apply_arrow_schema(footer);
  apply_nautilus(footer, conventions);
  add_partition_keys(footer, path, conventions);
  return conventions;
}

}  // namespace durcast::detail::parquet
