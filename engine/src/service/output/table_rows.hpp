#pragma once

#include <cmath>
#include <cstring>

#include "service/output/fields.hpp"

// The records as rows of typed columns, for a ParquetWriter or a MemoryTable.
namespace durcast::detail {

/// Takes a line of the binary encoder, for a table with these `forecast_columns`.
template <class Table>
void add_row(Table& table, std::span<const TableColumn> columns, const Lines& lines,
             std::size_t line) {
  // The line's head and its time come first.
  const char* next = lines.bytes(line).data() + 16;
  const auto take = [&next](auto value) {
    std::memcpy(&value, std::exchange(next, next + sizeof value), sizeof value);
    return value;
  };
  const Series& series = *lines[line].series;
  auto&& row = table.add_row();
  row.time(lines[line].time).text(series.symbol.name()).text(series.stream).text(series.model);
  row.real(to_seconds(Duration{take(std::int64_t{})}));
  for (const TableColumn& column : columns.subspan(5, columns.size() - 6)) {
    const double number = take(0.0);
    column.type == CellType::real
        ? row.real(number)
        : row.optional_real(std::isnan(number) ? std::nullopt : std::optional(number));
  }
  row.flag(take(std::uint64_t{}) != 0);
}

inline std::vector<TableColumn> horizon_columns() {
  return {{"time", CellType::time},
          {"symbol", CellType::text},
          {"horizon", CellType::real},
          {"volatility", CellType::optional_real},
          {"trades", CellType::optional_real},
          {"volume", CellType::optional_real},
          {"warmup", CellType::flag},
          {"until", CellType::time}};
}

template <class Table>
void add_row(Table& table, const HorizonForecast& forecast) {
  auto&& row = table.add_row();
  row.time(forecast.time).text(forecast.symbol.name());
  row.real(to_seconds(forecast.horizon)).optional_real(forecast.volatility);
  row.optional_real(forecast.trades).optional_real(forecast.volume).flag(forecast.warmup);
  row.time(forecast.until);
}

}  // namespace durcast::detail
