#include "service/output/fields.hpp"

namespace durcast::detail {
namespace {

template <class Value>
constexpr CellType cell_type = std::is_same_v<Value, std::optional<Time>> ? CellType::optional_time
                               : std::is_same_v<Value, bool>              ? CellType::flag
                               : std::is_same_v<Value, double>            ? CellType::real
                                                                          : CellType::optional_real;

}  // namespace

std::vector<TableColumn> number_columns(std::span<const double> levels) {
  std::vector<TableColumn> columns;
  const auto add = [&](const char* name, auto of) {
    columns.push_back({name, cell_type<decltype(of(0))>});
  };
  for_each_number(Forecasts{}, add, [&] {
    for (const double level : levels) columns.push_back({quantile_name(level), CellType::real});
  });
  return columns;
}

std::vector<TableColumn> forecast_columns(std::span<const double> levels) {
  std::vector<TableColumn> columns = {{"time", CellType::time},
                                      {"symbol", CellType::text},
                                      {"stream", CellType::text},
                                      {"model", CellType::text},
                                      {"duration", CellType::real}};
  std::ranges::move(number_columns(levels), back_inserter(columns));
  columns.push_back({"warmup", CellType::flag});
  return columns;
}

std::vector<TableColumn> horizon_columns(std::span<const double> levels) {
  std::vector<TableColumn> columns = {{"time", CellType::time}, {"symbol", CellType::text}};
  for_each_field(
      HorizonForecast{}, levels,
      [&columns](const char* name, auto value) {
        columns.push_back({name, cell_type<decltype(value)>});
      },
      [&columns](std::string_view target, double level, std::optional<double> /*value*/) {
        columns.push_back(
            {std::string(target) + '_' + quantile_name(level), CellType::optional_real});
      });
  return columns;
}

NumberRows::NumberRows(const Forecasts& forecasts, std::size_t first,
                       std::span<const double> levels, double absent)
    : width(levels.size()) {
  for_each_number(forecasts, [this](auto&&... /*field*/) { ++width; }, [] {});
  count = std::min({forecasts.count - first, most_rows, (capacity - spare) / width});
  std::array<const Distribution*, most_rows> waits;
  for (std::size_t i = 0; i < count; ++i) {
    waits[i] = &forecasts.next[first + i];
    // Another core may have written the forecasts, so the next call's forecasts are prefetched now.
    const Distribution* const coming =
        &forecasts.next[std::min(first + i + count, forecasts.count - 1)];
    Blocks::has_mixture(*waits[i]) ? prefetch(coming) : __builtin_prefetch(coming);
  }
  std::array<double, capacity> quantiles;
  Blocks::find_quantiles({waits.data(), count}, levels, quantiles.data());
  double* out = numbers.data();
  for (std::size_t i = 0; i < count; ++i) {
    const auto put = [&](const char* /*name*/, auto of) {
      *out++ = std::optional<double>(of(first + i)).value_or(absent);
    };
    for_each_number(forecasts, put, [&] {
      for (std::size_t level = 0; level < levels.size(); ++level)
        *out++ = quantiles[i * levels.size() + level];
    });
  }
  std::fill_n(out, spare, 0);
}

}  // namespace durcast::detail
