#include <limits>

#include <feeds/parquet_writer.hpp>

#include "service/output/encoder.hpp"
#include "service/output/table_rows.hpp"

namespace durcast::detail {
namespace {

/// Makes each file that its output goes through a whole table.
class ParquetEncoder : public Encoder {
 public:
  [[nodiscard]] bool can_continue_a_file() const override { return false; }

  void finish_file() override {
    if (finished_) return;
    table();
    finished_ = true;
    std::exchange(table_, nullptr)->finish();
    file().flush();
    require_whole_file();
  }

  // As in CSV, but a column that cannot be null has NaN.
  void write_gap(const Event& gap, RecordTarget& target) override {
    if (!target.begin_record(gap.symbol, gap.time)) return;
    ParquetWriter& row = table();
    for (const auto& [name, type] : columns_) {
      if (type == CellType::time) row.time(gap.time);
      if (type == CellType::real) row.real(std::numeric_limits<double>::quiet_NaN());
      if (type == CellType::optional_real) row.optional_real({});
      if (type == CellType::flag) row.flag(false);
      if (type == CellType::text)
        row.text(name == "symbol"  ? gap.symbol.name()
                 : name == "model" ? to_string(gap.cause)
                                   : "");
    }
  }

 protected:
  explicit ParquetEncoder(std::vector<ParquetWriter::Column> columns)
      : columns_(std::move(columns)) {}

  ParquetWriter& table() {
    if (!table_) table_ = std::make_unique<ParquetWriter>(file(), columns_);
    finished_ = false;
    return *table_;
  }

  void require_whole_file() const {
    if (file().truncations() > 0)
      throw std::runtime_error("a Parquet file was emptied or deleted while it was being written");
  }

 private:
  std::vector<ParquetWriter::Column> columns_;
  std::unique_ptr<ParquetWriter> table_;
  bool finished_ = false;
};

class ParquetForecasts final : public ParquetEncoder {
 public:
  explicit ParquetForecasts(const std::vector<double>& levels)
      : ParquetEncoder(forecast_columns(levels)), quantiles_(levels) {}

  void write(const RecordBatch& batch, RecordTarget& target) override {
    batch.visit_records(
        [&](std::span<const Forecast> forecasts) {
          quantiles_.visit(forecasts,
                           [&](const Forecast& forecast, std::span<const double> quantiles) {
                             if (target.begin_record(forecast.series.symbol, forecast.time))
                               write_row(forecast, quantiles);
                           });
        },
        [&](const OtherRecord& other) {
          if (const Event* const gap = overflow_gap(other)) write_gap(*gap, target);
        });
  }

 private:
  void write_row(const Forecast& forecast, std::span<const double> quantiles) {
    require_whole_file();
    add_row(table(), forecast, quantiles);
  }

  QuantileTable quantiles_;
};

class ParquetHorizons final : public ParquetEncoder {
 public:
  ParquetHorizons() : ParquetEncoder(horizon_columns()) {}

  void write(const RecordBatch& batch, RecordTarget& target) override {
    visit_horizons(batch, target, [this](const HorizonForecast& forecast) { write_row(forecast); });
  }

 private:
  void write_row(const HorizonForecast& forecast) {
    require_whole_file();
    add_row(table(), forecast);
  }
};

}  // namespace

std::unique_ptr<Encoder> parquet_forecast_encoder(const std::vector<double>& levels) {
  return std::make_unique<ParquetForecasts>(levels);
}

std::unique_ptr<Encoder> parquet_horizon_encoder() { return std::make_unique<ParquetHorizons>(); }

}  // namespace durcast::detail
