#include <limits>

#include <feeds/parquet_writer.hpp>

#include "service/output/encoders.hpp"
#include "service/output/record_format.hpp"
#include "service/output/table_rows.hpp"

namespace durcast::detail {
namespace {

/// Makes each file that its output goes through a whole table.
class ParquetFormat : public RecordFormat {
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
  explicit ParquetFormat(std::vector<ParquetWriter::Column> columns)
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

  [[nodiscard]] const std::vector<ParquetWriter::Column>& columns() const { return columns_; }

 private:
  std::vector<ParquetWriter::Column> columns_;
  std::unique_ptr<ParquetWriter> table_;
  bool finished_ = false;
};

class ParquetForecasts final : public ParquetFormat {
 public:
  explicit ParquetForecasts(const std::vector<double>& levels)
      : ParquetFormat(forecast_columns(levels)), levels_(levels) {}

  [[nodiscard]] std::unique_ptr<Encoder> make_encoder() const override {
    return binary_encoder(levels_, Forecasts::absent);
  }

  void write(const RecordBatch& batch, RecordTarget& target) override {
    batch.visit_records(
        encoder_place(),
        [&](const Lines& lines, std::size_t first, std::size_t count) {
          for (std::size_t i = first; i < first + count; ++i) {
            if (!target.begin_record(lines[i].series->symbol, lines[i].time)) continue;
            require_whole_file();
            add_row(table(), columns(), lines, i);
          }
        },
        [&](const OtherRecord& other) {
          if (const Event* const gap = overflow_gap(other)) write_gap(*gap, target);
        });
  }

 private:
  std::vector<double> levels_;
};

class ParquetHorizons final : public ParquetFormat {
 public:
  ParquetHorizons() : ParquetFormat(horizon_columns()) {}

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

std::unique_ptr<RecordFormat> parquet_forecast_format(const std::vector<double>& levels) {
  return std::make_unique<ParquetForecasts>(levels);
}

std::unique_ptr<RecordFormat> parquet_horizon_format() {
  return std::make_unique<ParquetHorizons>();
}

}  // namespace durcast::detail
