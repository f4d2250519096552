#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <feeds/files.hpp>
#include <feeds/table_column.hpp>

namespace durcast::detail {

/// Whether a file's name asks for Parquet.
bool is_parquet_name(std::string_view path);

/// Writes a table as Parquet, holding one row group. The file can be read only after `finish`.
class ParquetWriter {
 public:
  using Type = CellType;
  using Column = TableColumn;

  /// The file must be empty, and outlive the writer.
  ParquetWriter(OutputFile& file, const std::vector<Column>& columns);
  ParquetWriter(const ParquetWriter&) = delete;
  ParquetWriter& operator=(const ParquetWriter&) = delete;
  /// Finishes, so that the rows before a fault can be read, and ignores a failure.
  ~ParquetWriter();

  /// Does nothing. It exists so that generic code can fill a ParquetWriter or a MemoryTable.
  ParquetWriter& add_row() { return *this; }
  // Each of these fills the next column, which must be of that type. The last one ends the row.
  ParquetWriter& time(Time value);
  ParquetWriter& text(std::string_view value);
  ParquetWriter& real(double value);
  ParquetWriter& optional_time(std::optional<Time> value);
  ParquetWriter& optional_real(std::optional<double> value);
  ParquetWriter& flag(bool value);

  /// Writes the last rows and the footer; later calls do nothing. Throws std::system_error.
  void finish();

 private:
  struct State;
  ParquetWriter& advance();

  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
