#include <fmt/format.h>

#include "service/output/encoder.hpp"
#include "service/output/formats.hpp"

namespace durcast::detail {
namespace {

/// The records other than forecasts, but for horizon forecasts that have a file of their own.
class OtherRecordEncoder : public Encoder {
 public:
  OtherRecordEncoder(const OutputOptions& options, std::vector<double> levels)
      : levels_(std::move(levels)), with_horizons_(options.horizon_path.empty()) {}

  void write(const RecordBatch& batch, RecordTarget& target) override {
    batch.visit_records([](std::span<const Forecast> /*forecasts*/) {},
                        [&](const OtherRecord& other) { write_other(other, target); });
  }
  void write_gap(const Event& gap, RecordTarget& target) override { write_other(&gap, target); }

 protected:
  void write_other(const OtherRecord& record, RecordTarget& target) const {
    if (!with_horizons_ && std::holds_alternative<const HorizonForecast*>(record)) return;
    const Time time = std::visit([](const auto* one) { return one->time; }, record);
    if (target.begin_record(symbol_of(record), time)) file().write(json_line(record, levels_));
  }
  [[nodiscard]] const std::vector<double>& levels() const { return levels_; }

 private:
  std::vector<double> levels_;
  bool with_horizons_;
};

class JsonHorizonEncoder final : public OtherRecordEncoder {
 public:
  JsonHorizonEncoder() : OtherRecordEncoder({}, {}) {}

  void write(const RecordBatch& batch, RecordTarget& target) override {
    visit_horizons(batch, target, [this](const HorizonForecast& forecast) {
      file().write(json_line(&forecast, {}));
    });
  }
};

class ForecastEncoder final : public OtherRecordEncoder {
 public:
  ForecastEncoder(const OutputOptions& options, const std::vector<double>& levels)
      : OtherRecordEncoder(options, levels),
        kind_(options.format),
        takes_others_(kind_ == OutputFormat::jsonl && options.diagnostics_path.empty()),
        layout_(fmt::format("{} with quantiles {}", output_format_names.at(static_cast<int>(kind_)),
                            fmt::join(levels, ","))) {}

  [[nodiscard]] std::string header() const override {
    return kind_ == OutputFormat::csv      ? csv_header(levels())
           : kind_ == OutputFormat::binary ? binary_header(levels())
                                           : "";
  }
  void write_to(OutputFile& file) override {
    Encoder::write_to(file);
    make_format();
  }

  void write(const RecordBatch& batch, RecordTarget& target) override {
    batch.visit_records(
        [&](std::span<const Forecast> forecasts) { format_->write(forecasts, target); },
        [&](const OtherRecord& other) {
          if (takes_others_) {
            write_other(other, target);
          } else if (const Event* const gap = overflow_gap(other)) {
            write_gap(*gap, target);
          }
        });
  }
  void write_gap(const Event& gap, RecordTarget& target) override {
    if (kind_ == OutputFormat::jsonl) {
      write_other(&gap, target);
    } else if (kind_ == OutputFormat::csv) {
      Encoder::write_gap(gap, target);  // NOLINT(bugprone-parent-virtual-call)
    } else if (target.begin_record(gap.symbol, gap.time)) {
      file().write(binary_gap(gap));
    }
  }

  void forget_series() override {
    introduced_.clear();
    make_format();
  }

  void mark(OutputMarks& marks) const override {
    marks.layout = layout_;
    marks.introduced = introduced_;
  }
  void resume(const OutputMarks& marks, const std::string& path) override {
    if (marks.layout != layout_) {
      throw std::invalid_argument(fmt::format("{} is {}, and cannot go on as {}; name another file",
                                              path, marks.layout, layout_));
    }
    introduced_ = marks.introduced;
  }
  WholeRecords whole_records(const std::string& path, std::uint64_t from) override {
    return kind_ == OutputFormat::binary ? whole_binary_records(path, from, header().size())
                                         : Encoder::whole_records(path, from);
  }

 private:
  void make_format() {
    format_ = kind_ == OutputFormat::csv     ? csv_format(file(), levels())
              : kind_ == OutputFormat::jsonl ? jsonl_format(file(), levels())
                                             : binary_format(file(), levels(), introduced_);
  }

  OutputFormat kind_;
  bool takes_others_;
  std::string layout_;
  std::string introduced_;
  std::unique_ptr<ForecastFormat> format_;
};

}  // namespace

std::unique_ptr<Encoder> forecast_encoder(const OutputOptions& options,
                                          const std::vector<double>& levels) {
  if (options.format == OutputFormat::parquet) return parquet_forecast_encoder(levels);
  return std::make_unique<ForecastEncoder>(options, levels);
}

std::unique_ptr<Encoder> jsonl_horizon_encoder() { return std::make_unique<JsonHorizonEncoder>(); }

std::unique_ptr<Encoder> diagnostics_encoder(const OutputOptions& options,
                                             const std::vector<double>& levels) {
  return std::make_unique<OtherRecordEncoder>(options, levels);
}

}  // namespace durcast::detail
