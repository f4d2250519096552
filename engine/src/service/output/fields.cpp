#include "service/output/fields.hpp"

#include <fmt/format.h>

#include <models/prefetch.hpp>

namespace durcast::detail {

std::string quantile_name(double level) {
  std::string digits = fmt::format("{:.12f}", level).substr(2);
  while (digits.size() > 2 && digits.back() == '0') digits.pop_back();
  return "q" + digits;
}

std::vector<TableColumn> number_columns(const std::vector<double>& levels) {
  std::vector<TableColumn> columns;
  for (const auto& [name, column, optional] : number_fields) {
    if (column != nullptr) {
      columns.push_back({std::string(name), optional ? CellType::optional_real : CellType::real});
      continue;
    }
    for (const double level : levels) columns.push_back({quantile_name(level), CellType::real});
  }
  return columns;
}

std::vector<TableColumn> forecast_columns(const std::vector<double>& levels) {
  std::vector<TableColumn> columns = {{"time", CellType::time},
                                      {"symbol", CellType::text},
                                      {"stream", CellType::text},
                                      {"model", CellType::text},
                                      {"duration", CellType::real}};
  std::ranges::move(number_columns(levels), back_inserter(columns));
  columns.push_back({"warmup", CellType::flag});
  return columns;
}

std::string csv_header(const std::vector<TableColumn>& columns) {
  std::string names;
  for (const TableColumn& column : columns) names += column.name + ',';
  names.back() = '\n';
  return names;
}

void NumberRows::fill(const Forecasts& forecasts, std::size_t first, std::size_t count,
                      double* numbers) {
  std::array<const Distribution*, most_rows> waits;
  for (std::size_t i = 0; i < count; ++i) {
    waits[i] = &forecasts.next[first + i];
    // Another core may have written the forecasts, so those of the next call are asked for now.
    const Distribution* const coming =
        &forecasts.next[std::min(first + i + count, forecasts.count - 1)];
    Blocks::has_mixture(*waits[i]) ? prefetch(coming) : __builtin_prefetch(coming);
  }
  Blocks::find_quantiles({waits.data(), count}, levels_, quantiles_.data());
  const std::size_t stride = width();
  const auto copy_field = [&](const double* from, std::size_t step) {
    for (std::size_t i = 0; i < count; ++i) numbers[i * stride] = from[i * step];
    ++numbers;
  };
  for (const NumberField& field : number_fields) {
    if (field.column != nullptr) {
      copy_field(&(forecasts.*field.column)[first], 1);
      continue;
    }
    for (std::size_t level = 0; level < levels_.size(); ++level)
      copy_field(&quantiles_[level], levels_.size());
  }
}

}  // namespace durcast::detail
