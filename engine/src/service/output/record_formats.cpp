#include <fmt/format.h>

#include "service/output/encoders.hpp"
#include "service/output/record_format.hpp"

namespace durcast::detail {
namespace {

/// The records other than forecasts, but for horizon forecasts that have a file of their own.
class OtherRecordFormat : public RecordFormat {
 public:
  OtherRecordFormat(const OutputOptions& options, std::vector<double> levels)
      : levels_(std::move(levels)), with_horizons_(options.horizon_path.empty()) {}

  void write(const RecordBatch& batch, RecordTarget& target) override {
    batch.visit_others([&](const OtherRecord& other) { write_other(other, target); });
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

class JsonHorizonFormat final : public OtherRecordFormat {
 public:
  JsonHorizonFormat() : OtherRecordFormat({}, {}) {}

  void write(const RecordBatch& batch, RecordTarget& target) override {
    visit_horizons(batch, target, [this](const HorizonForecast& forecast) {
      file().write(json_line(&forecast, {}));
    });
  }
};

class ForecastFormat final : public OtherRecordFormat {
 public:
  ForecastFormat(const OutputOptions& options, const std::vector<double>& levels)
      : OtherRecordFormat(options, levels),
        kind_(options.format),
        takes_others_(kind_ == OutputFormat::jsonl && options.diagnostics_path.empty()),
        layout_(fmt::format("{} with quantiles {}", output_format_names.at(static_cast<int>(kind_)),
                            fmt::join(levels, ","))) {}

  [[nodiscard]] std::string header() const override {
    if (kind_ == OutputFormat::binary) return binary_header(levels());
    return kind_ == OutputFormat::csv ? csv_header(forecast_columns(levels())) : "";
  }
  [[nodiscard]] std::unique_ptr<Encoder> make_encoder() const override {
    return kind_ == OutputFormat::csv     ? csv_encoder(levels())
           : kind_ == OutputFormat::jsonl ? jsonl_encoder(levels())
                                          : binary_encoder(levels(), 0);
  }

  void write(const RecordBatch& batch, RecordTarget& target) override {
    batch.visit_records(
        encoder_place(),
        [&](const Lines& lines, std::size_t first, std::size_t count) {
          if (kind_ != OutputFormat::binary && target.begin_records(count)) {
            file().write(lines.bytes(first, count));
            return;
          }
          for (std::size_t i = first; i < first + count; ++i) {
            if (!target.begin_record(lines[i].series->symbol, lines[i].time)) continue;
            if (kind_ == OutputFormat::binary) introduce(*lines[i].series);
            file().write(lines.bytes(i));
          }
        },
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
      RecordFormat::write_gap(gap, target);  // NOLINT(bugprone-parent-virtual-call)
    } else if (target.begin_record(gap.symbol, gap.time)) {
      file().write(binary_gap(gap));
    }
  }

  void forget_series() override { introduced_.clear(); }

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
                                         : RecordFormat::whole_records(path, from);
  }

 private:
  void introduce(const Series& series) {
    if (series.index >= introduced_.size()) introduced_.resize(series.index + 1);
    if (std::exchange(introduced_[series.index], 1) != 0) return;
    const std::string record = binary_series(series);
    file().write(record);
    file().add_to_preamble(record);
  }

  OutputFormat kind_;
  bool takes_others_;
  std::string layout_;
  /// As in OutputMarks.
  std::string introduced_;
};

}  // namespace

std::unique_ptr<RecordFormat> forecast_format(const OutputOptions& options,
                                              const std::vector<double>& levels) {
  if (options.format == OutputFormat::parquet) return parquet_forecast_format(levels);
  return std::make_unique<ForecastFormat>(options, levels);
}

std::unique_ptr<RecordFormat> jsonl_horizon_format() {
  return std::make_unique<JsonHorizonFormat>();
}

std::unique_ptr<RecordFormat> diagnostics_format(const OutputOptions& options,
                                                 const std::vector<double>& levels) {
  return std::make_unique<OtherRecordFormat>(options, levels);
}

}  // namespace durcast::detail
