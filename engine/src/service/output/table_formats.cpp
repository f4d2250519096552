// Records as rows of typed columns, in Parquet files and in memory.

#include <feeds/parquet_writer.hpp>

#include "service/output/fields.hpp"
#include "service/output/formats.hpp"

namespace durcast::detail {
namespace {

/// Fills a row from a line of the binary encoder. `columns` are its `number_columns`.
void fill_forecast(auto&& row, std::span<const TableColumn> columns, const Lines& lines,
                   std::size_t line) {
  const char* next = lines.bytes(line).data();
  const auto take = [&next](auto value) {
    std::memcpy(&value, std::exchange(next, next + sizeof value), sizeof value);
    return value;
  };
  const Series& series = *lines[line].series;
  row.time(lines[line].time).text(series.symbol.name()).text(series.stream).text(series.model);
  row.real(to_seconds(take(BinaryForecast{}).duration));
  for (const TableColumn& column : columns) {
    const double number = take(0.0);
    column.type == CellType::real
        ? row.real(number)
        : row.optional_real(std::isnan(number) ? std::nullopt : std::optional(number));
  }
  row.flag(take(std::uint64_t{}) != 0);
}

/// Writes each file, including each rotated part, as a complete Parquet table.
class ParquetFormat final : public RecordFormat {
 public:
  ParquetFormat(const std::vector<double>& levels, bool forecasts)
      : columns_(forecasts ? forecast_columns(levels) : horizon_columns(levels)),
        numbers_(number_columns(levels)),
        levels_(levels) {
    if (forecasts) encoder = binary_encoder(levels, NAN);
    takes_horizons = !forecasts;
    can_continue_a_file = false;
  }

  void add(const Lines& lines, std::size_t first, std::size_t count) override {
    for (std::size_t i = first; i < first + count; ++i) {
      require_whole_file();
      fill_forecast(table(), numbers_, lines, i);
    }
  }
  void add(const OtherRecord& other) override {
    require_whole_file();
    fill_row(table(), columns_, other, levels_);
  }

  void finish_file() override {
    if (finished_) return;
    table();
    finished_ = true;
    std::exchange(table_, nullptr)->finish();
    file->flush();
    require_whole_file();
  }

 private:
  ParquetWriter& table() {
    if (!table_) table_ = std::make_unique<ParquetWriter>(*file, columns_);
    finished_ = false;
    return *table_;
  }

  void require_whole_file() const {
    if (file->truncations() > 0)
      throw std::runtime_error("a Parquet file was emptied or deleted while it was being written");
  }

  std::vector<TableColumn> columns_;
  std::vector<TableColumn> numbers_;
  std::vector<double> levels_;
  std::unique_ptr<ParquetWriter> table_;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<RecordFormat> parquet_format(const EngineOptions& options, bool forecasts) {
  return std::make_unique<ParquetFormat>(options.quantiles, forecasts);
}

RecordTables::RecordTables(const std::vector<double>& levels, bool wanted)
    : forecasts(forecast_columns(levels)),
      horizons(horizon_columns(levels)),
      levels_(levels),
      numbers_(number_columns(levels)) {
  if (wanted) encoder = binary_encoder(levels, NAN);
  takes_horizons = takes_others = true;
}

void RecordTables::add(const Lines& lines, std::size_t first, std::size_t count) {
  for (std::size_t i = first; i < first + count; ++i)
    fill_forecast(forecasts.add_row(), numbers_, lines, i);
}

void RecordTables::add(std::span<const Forecast> more) {
  constexpr std::size_t rows_at_once = 512;
  Forecasts columns;
  Lines lines;
  for (const Forecast& forecast : more) {
    columns.add_row(forecast);
    if (columns.count < rows_at_once && &forecast != &more.back()) continue;
    encoder->encode(columns, 0, lines);
    add(lines, 0, lines.size());
    lines.clear();
    columns.count = 0;
  }
}

void RecordTables::add(const OtherRecord& other) {
  if (const auto* const forecast = std::get_if<const HorizonForecast*>(&other)) {
    fill_row(horizons.add_row(), **forecast, levels_);
  } else {
    others += json_line(other, levels_);
  }
}

}  // namespace durcast::detail
