#include <engine/service/record_sink.hpp>

#include "service/output/table_rows.hpp"

namespace durcast::detail {

RecordTables::RecordTables(std::vector<double> levels, bool wanted)
    : forecasts(forecast_columns(levels)),
      horizons(horizon_columns()),
      levels_(std::move(levels)),
      quantiles_(std::make_unique<QuantileTable>(levels_)),
      wanted_(wanted) {}

RecordTables::~RecordTables() = default;

void RecordTables::add(std::span<const Forecast> more) {
  if (!wanted_) return;
  quantiles_->visit(more, [this](const Forecast& forecast, std::span<const double> quantiles) {
    add_row(forecasts, forecast, quantiles);
  });
}

void RecordTables::add(const OtherRecord& other) {
  if (const auto* const forecast = std::get_if<const HorizonForecast*>(&other)) {
    add_row(horizons, **forecast);
  } else {
    others += json_line(other, levels_);
  }
}

}  // namespace durcast::detail
