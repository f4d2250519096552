#include <engine/service/record_sink.hpp>

#include "service/output/encoders.hpp"
#include "service/output/table_rows.hpp"

namespace durcast::detail {

RecordTables::RecordTables(std::vector<double> levels, bool wanted)
    : forecasts(forecast_columns(levels)),
      horizons(horizon_columns()),
      levels_(std::move(levels)),
      columns_(forecast_columns(levels_)),
      wanted_(wanted) {}

std::unique_ptr<Encoder> RecordTables::make_encoder() const {
  return wanted_ ? binary_encoder(levels_, Forecasts::absent) : nullptr;
}

void RecordTables::add(const Lines& lines, std::size_t first, std::size_t count) {
  for (std::size_t i = first; i < first + count; ++i) add_row(forecasts, columns_, lines, i);
}

void RecordTables::add(std::span<const Forecast> more) {
  constexpr std::size_t rows_at_once = 512;
  const std::unique_ptr<Encoder> encoder = make_encoder();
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
    add_row(horizons, **forecast);
  } else {
    others += json_line(other, levels_);
  }
}

}  // namespace durcast::detail
