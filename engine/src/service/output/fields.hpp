#pragma once

#include <cmath>

#include <engine/core/forecasts.hpp>
#include <engine/core/other_records.hpp>
#include <feeds/table_column.hpp>

// The fields of records, for every format. A `row` is one of a ParquetWriter, a MemoryTable or CSV.

namespace durcast::detail {

/// Lists a forecast's numbers. In every format they come after the time, the series and the
/// duration, and before `warmup`. Calls field(name, a function of the row) for each, and
/// quantiles() where the quantiles go.
void for_each_number(const Forecasts& all, const auto& field, const auto& quantiles) {
  field("pit", [&](std::size_t row) { return all.pits[row]; });
  field("log_score", [&](std::size_t row) { return all.log_scores[row]; });
  field("mean", [&](std::size_t row) { return all.next[row].mean(); });
  quantiles();
  field("volatility", [&](std::size_t row) {
    return all.variance_scales[row].volatility(all.relative_moves[row], all.next[row].mean());
  });
}

/// The columns of a forecast's numbers alone, of a whole forecast, and of a horizon forecast.
std::vector<TableColumn> number_columns(std::span<const double> levels);
std::vector<TableColumn> forecast_columns(std::span<const double> levels);
std::vector<TableColumn> horizon_columns(std::span<const double> levels);

/// The numbers of some forecasts, row after row. Their quantiles are far quicker to find together.
struct NumberRows {
  static constexpr std::size_t most_rows = 64;
  /// Vector loads may reach past the last number, hence the spare elements.
  static constexpr std::size_t spare = 8;
  static constexpr std::size_t capacity = 4096 + spare;

  /// Takes as many forecasts from `first` on as fit. `absent` stands for a missing number.
  NumberRows(const Forecasts& forecasts, std::size_t first, std::span<const double> levels,
             double absent);

  std::size_t width;
  std::size_t count;
  std::array<double, capacity> numbers;
};

/// The start of every record in the binary format. `length` is that of the whole record, in bytes.
struct BinaryHead {
  std::uint16_t type;
  std::uint16_t length;
  std::uint32_t series;
};
/// The start of a forecast in the binary format. Its numbers follow, and then `warmup`.
struct BinaryForecast {
  BinaryHead head;
  Time time;
  Duration duration;
};
/// `absent` stands for a missing number: 0 in binary files, and NaN in lines that fill tables.
std::shared_ptr<const Encoder> binary_encoder(const std::vector<double>& levels, double absent);

/// Fills a row of `horizon_columns`.
void fill_row(auto&& row, const HorizonForecast& forecast, std::span<const double> levels) {
  row.time(forecast.time).text(forecast.symbol.name());
  for_each_field(
      forecast, levels,
      [&row]<class Value>(const char* /*name*/, Value value) {
        if constexpr (std::is_same_v<Value, std::optional<Time>>) row.optional_time(value);
        if constexpr (std::is_same_v<Value, std::optional<double>>) row.optional_real(value);
        if constexpr (std::is_same_v<Value, bool>) row.flag(value);
      },
      [&row](std::string_view /*target*/, double /*level*/, std::optional<double> value) {
        row.optional_real(value);
      });
}

/// Fills a row with a horizon forecast or a gap. A gap's row has the same columns as any other, so
/// that every reader takes it. Its cause stands for the model, and NaN is a blank.
void fill_row(auto& row, std::span<const TableColumn> columns, const OtherRecord& record,
              std::span<const double> levels) {
  if (const auto* const forecast = std::get_if<const HorizonForecast*>(&record)) {
    fill_row(row, **forecast, levels);
    return;
  }
  const Event& gap = *std::get<const Event*>(record);
  for (const auto& [name, type] : columns) {
    if (type == CellType::time) row.time(gap.time);
    if (type == CellType::optional_time) row.optional_time({});
    if (type == CellType::real) row.real(NAN);
    if (type == CellType::optional_real) row.optional_real({});
    if (type == CellType::flag) row.flag(false);
    if (type == CellType::text)
      row.text(name == "symbol" ? gap.symbol.name() : name == "model" ? to_string(gap.cause) : "");
  }
}

}  // namespace durcast::detail
