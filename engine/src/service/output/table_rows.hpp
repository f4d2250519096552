#pragma once

#include <feeds/table_column.hpp>

#include "service/output/formats.hpp"

// The records as rows of typed columns, for a ParquetWriter or a MemoryTable.
namespace durcast::detail {

inline std::vector<TableColumn> forecast_columns(const std::vector<double>& levels) {
  std::vector<TableColumn> columns = {
      {"time", CellType::time},      {"symbol", CellType::text},       {"stream", CellType::text},
      {"model", CellType::text},     {"duration", CellType::real},     {"pit", CellType::real},
      {"log_score", CellType::real}, {"mean", CellType::optional_real}};
  for (const double level : levels) columns.push_back({quantile_name(level), CellType::real});
  columns.push_back({"volatility", CellType::optional_real});
  columns.push_back({"warmup", CellType::flag});
  return columns;
}

template <class Table>
void add_row(Table& table, const Forecast& forecast, std::span<const double> quantiles) {
  const Series& series = forecast.series;
  auto&& row = table.add_row();
  row.time(forecast.time).text(series.symbol.name()).text(series.stream).text(series.model);
  row.real(to_seconds(forecast.duration)).real(forecast.pit).real(forecast.log_score);
  row.optional_real(forecast.next.mean());
  for (const double quantile : quantiles) row.real(quantile);
  row.optional_real(forecast.volatility()).flag(forecast.warmup);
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
