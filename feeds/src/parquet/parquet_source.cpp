#include "parquet/parquet_source.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "parquet/arrow_schema.hpp"
#include "parquet/column_reader.hpp"

namespace durcast::detail {
namespace parquet {
namespace {

/// Conventions of particular Parquet writers that the format's types cannot express.
struct Conventions {
  /// The symbol of every row, if the metadata gives it and no column does; else empty.
  std::string symbol;
  /// A column that has 0 for no side, 1 for a buy and 2 for a sale.
  std::optional<std::size_t> coded_side;
};

bool has_column(const Footer& footer, std::string_view name) {
  return std::ranges::count(footer.columns, name, &ColumnSpec::name) > 0;
}

/// Parquet has no duration type, which pandas and kdb+ use for a time of day, and does not store
/// zone names. Both come from the embedded Arrow schema.
void apply_arrow_schema(Footer& footer) {
  const auto found = footer.metadata.find("ARROW:schema");
  if (found == footer.metadata.end()) return;
  ArrowSchema schema = parse_arrow_schema(found->second);
  footer.metadata.merge(schema.metadata);
  if (schema.columns.size() != footer.columns.size()) return;
  for (std::size_t i = 0; i < footer.columns.size(); ++i) {
    const auto& [scale, zone] = schema.columns[i];
    ColumnSpec& column = footer.columns[i];
    // INT96 does not say that it is in UTC, but Arrow stores any stamp that has a zone in UTC.
    if (!zone.empty() && footer.storage[i].physical == Physical::int96)
      column.type = ColumnType::instant;
    if (!zone.empty() && column.type == ColumnType::instant) column.zone = zone;
    if (!scale || column.type != ColumnType::decimal) continue;
    column.type = ColumnType::time_of_day;
    column.scale = *scale;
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
      conventions.coded_side = i;
    }
    if ((!whole && !bytes) || (!column.name.ends_with("price") && !column.name.ends_with("size")))
      continue;
    if (bytes) column.type = ColumnType::decimal;
    column.scale = bytes && storage.length == 16 ? 16 : 9;
    storage.little_endian = true;
  }
  const auto instrument = footer.metadata.find("instrument_id");
  if (instrument != footer.metadata.end() && !has_column(footer, "symbol"))
    conventions.symbol = instrument->second;
}

/// Corrects the footer's names and types, and returns what else there is to know.
Conventions apply_conventions(Footer& footer) {
  Conventions conventions;
  // pandas gives an unnamed index this name in Parquet, but no name in CSV. Treat both alike.
  for (ColumnSpec& column : footer.columns) {
    if (column.name.starts_with("__index_level_")) column.name.clear();
  }
  apply_arrow_schema(footer);
  apply_nautilus(footer, conventions);
  return conventions;
}

class ParquetSource final : public ColumnSource {
 public:
  ParquetSource(const Location& location, ReadControl& control)
      : control_(control),
        file_(location.path),
        footer_(file_),
        conventions_(apply_conventions(footer_)),
        columns_(footer_.columns),
        following_(footer_.next_row_group()) {
    if (!conventions_.symbol.empty()) columns_.push_back({"symbol"});
    readers_.resize(columns_.size());
  }

  [[nodiscard]] std::string_view format() const override { return "Parquet"; }
  [[nodiscard]] const std::vector<ColumnSpec>& columns() const override { return columns_; }

  // A batch stops at the first page boundary in any column, so that texts can point into their
  // pages.
  std::size_t read(std::span<const std::size_t> wanted, std::span<ColumnValues> values) override {
    if (control_.cancelled) throw ReadCancelled{};
    while (rows_left_ == 0) {
      if (!next_row_group(wanted)) return 0;
    }
    std::uint64_t rows = std::min<std::uint64_t>(rows_left_, batch_rows);
    for_each_column(wanted, [&](std::size_t column) {
      if (!is_stored(column)) return;
      const std::uint64_t in_page = readers_[column]->rows_in_page();
      if (in_page > rows_left_) fail_damaged("it has more values than rows");
      rows = std::min(rows, in_page);
    });
    for_each_column(wanted, [&](std::size_t column) { values[column] = values_of(column, rows); });
    count_progress(rows);
    return rows;
  }

 private:
  [[nodiscard]] bool is_stored(std::size_t column) const { return column < footer_.storage.size(); }

  template <class Act>
  void for_each_column(std::span<const std::size_t> wanted, const Act& act) const {
    for (const std::size_t column : wanted) {
      try {
        act(column);
      } catch (const std::runtime_error& error) {
        throw std::runtime_error(
            fmt::format("column {}: {}", in_quotes(columns_[column].name), error.what()));
      }
    }
  }

  /// The metadata's symbol is repeated for each row, and coded sides are given as words.
  ColumnValues values_of(std::size_t column, std::size_t rows) {
    if (!is_stored(column)) return {.texts = std::span(symbols_).first(rows)};
    const ColumnValues stored = readers_[column]->read(rows);
    if (column != conventions_.coded_side) return stored;
    static constexpr std::string_view words[] = {"", "buy", "sell"};
    sides_.clear();
    for (const std::int64_t code : stored.integers) {
      if (code < 0 || code >= std::ssize(words))
        throw std::runtime_error(fmt::format("the code {} has no known meaning", code));
      sides_.push_back(words[code]);
    }
    return {.present = stored.present, .texts = sides_};
  }

  bool next_row_group(std::span<const std::size_t> wanted) {
    if (!following_) return false;
    const RowGroup group = std::move(*following_);
    following_ = footer_.next_row_group();
    if (group.rows == 0) return true;
    for (std::size_t column = 0; column < readers_.size(); ++column) {
      if (readers_[column] && std::ranges::count(wanted, column) == 0) readers_[column].reset();
    }
    for_each_column(wanted, [&](std::size_t column) {
      if (!is_stored(column)) return;
      const ColumnSpec codes{.type = ColumnType::decimal};
      const ColumnSpec& spec = column == conventions_.coded_side ? codes : columns_[column];
      if (!readers_[column]) readers_[column] = column_reader(file_, spec, footer_.storage[column]);
      const std::size_t chunk = footer_.storage[column].chunk;
      readers_[column]->start(group.chunks[chunk],
                              following_ ? following_->chunks[chunk] : Chunk{});
    });
    rows_left_ = group.rows;
    for (const Chunk& chunk : group.chunks) bytes_left_ += std::min(chunk.length, file_.size());
    return true;
  }

  /// Counts the rows' share of their row group's bytes as read, whichever columns were wanted.
  void count_progress(std::uint64_t rows) {
    const auto bytes = static_cast<std::uint64_t>(Int128{bytes_left_} * rows / rows_left_);
    control_.bytes_read += bytes;
    bytes_left_ -= bytes;
    rows_left_ -= rows;
  }

  ReadControl& control_;
  RandomAccessFile file_;
  Footer footer_;
  Conventions conventions_;
  /// The footer's columns, followed by a symbol column if the conventions give one.
  std::vector<ColumnSpec> columns_;
  std::optional<RowGroup> following_;
  /// Null for a column that is not wanted, or not stored.
  std::vector<std::unique_ptr<ColumnReader>> readers_;
  std::vector<std::string_view> symbols_ =
      std::vector<std::string_view>(batch_rows, conventions_.symbol);
  std::vector<std::string_view> sides_;
  // Of the current row group.
  std::uint64_t rows_left_ = 0;
  std::uint64_t bytes_left_ = 0;
};

}  // namespace
}  // namespace parquet

std::unique_ptr<ColumnSource> open_parquet_columns(const Location& location, ReadControl& control) {
  return std::make_unique<parquet::ParquetSource>(location, control);
}

}  // namespace durcast::detail
