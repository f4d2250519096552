#pragma once

#include <engine/core/forecasts.hpp>
#include <feeds/table_column.hpp>

// The fields of a forecast, for every format.

namespace durcast::detail {

struct NumberField {
  std::string_view name;
  /// Null stands for the quantiles, each of which is a field.
  RawArray<double> Forecasts::* column;
  /// A forecast may lack it.
  bool optional = false;
};

/// In every format these come after the time, the series and the duration, and before `warmup`.
inline constexpr std::array number_fields = {
    NumberField{"pit", &Forecasts::pits},
    NumberField{"log_score", &Forecasts::log_scores},
    NumberField{"mean", &Forecasts::means, true},
    NumberField{"q", nullptr},
    NumberField{"volatility", &Forecasts::volatilities, true},
};

/// The field for a quantile: q05 for 0.05, q975 for 0.975.
std::string quantile_name(double level);
/// The number fields alone, and all of a forecast's.
std::vector<TableColumn> number_columns(const std::vector<double>& levels);
std::vector<TableColumn> forecast_columns(const std::vector<double>& levels);
std::string csv_header(const std::vector<TableColumn>& columns);

/// The numbers of some forecasts, row after row. Their quantiles are far quicker to find together.
class NumberRows {
 public:
  static constexpr std::size_t most_rows = 64;

  explicit NumberRows(std::vector<double> levels)
      : levels_(std::move(levels)), quantiles_(most_rows * levels_.size() + 8) {}

  [[nodiscard]] std::size_t width() const { return number_fields.size() - 1 + levels_.size(); }
  /// For up to `most_rows` forecasts.
  void fill(const Forecasts& forecasts, std::size_t first, std::size_t count, double* numbers);

 private:
  std::vector<double> levels_;
  std::vector<double> quantiles_;
};

}  // namespace durcast::detail
