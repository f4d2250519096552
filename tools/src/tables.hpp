#pragma once

#include <durcast/engine/backtest.hpp>
#include <feeds/memory_table.hpp>

// Results as tables, for files and for Python.
namespace durcast::cli {

using Columns = std::vector<detail::MemoryTable::Column>;

/// A row for each spell and fit.
Columns residual_table(const FitResult& result);
/// The test spells' records, with the columns of `run` and in the order of time.
Columns forecast_table(const BacktestResult& result, const std::vector<double>& levels);

/// Throws std::invalid_argument unless the name is empty, or asks for CSV, JSON Lines or Parquet.
void check_table_path(const std::string& path);
/// Writes in the format that the file's name implies. In JSON Lines, a nonempty `type` is added to
/// each record.
void write_table(const std::string& path, const Columns& columns, std::string_view type = {});

}  // namespace durcast::cli
