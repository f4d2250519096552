#include "service/output/record_files.hpp"

#include <fmt/format.h>

#include "service/output/formats.hpp"

namespace durcast::detail {
namespace {

/// Writes the records other than forecasts, but for horizon forecasts that have a file of their
/// own.
class OtherRecordLines {
 public:
  OtherRecordLines(const OutputOptions& options, std::vector<double> levels)
      : levels_(std::move(levels)), with_horizons_(options.horizon_path.empty()) {}

  void write(const OtherRecord& record, OutputFile& file) const {
    if (with_horizons_ || !std::holds_alternative<const HorizonForecast*>(record))
      file.write(json_line(record, levels_));
  }

 private:
  std::vector<double> levels_;
  bool with_horizons_;
};

class ForecastFile final : public FileOutput {
 public:
  ForecastFile(const OutputOptions& options, const std::vector<double>& levels,
               const OutputMarks* resumed)
      : FileOutput(OutputMarks::forecasts, options.path),
        kind_(options.format),
        takes_others_(kind_ == OutputFormat::jsonl && options.diagnostics_path.empty()),
        others_(options, levels),
        levels_(levels),
        layout_(fmt::format("{} with quantiles {}", output_format_names.at(static_cast<int>(kind_)),
                            fmt::join(levels, ","))) {
    if (!resume(resumed)) {
      open_empty();
    } else if (resumed->layout == layout_) {
      introduced_ = resumed->introduced;
    } else {
      throw std::invalid_argument(fmt::format("{} is {}, and cannot go on as {}; name another file",
                                              path(), resumed->layout, layout_));
    }
    make_format();
  }

  void write(const RecordBatch& batch) override {
    batch.visit_records([this](std::span<const Forecast> forecasts) { format_->write(forecasts); },
                        [this](const OtherRecord& other) {
                          if (takes_others_) others_.write(other, file());
                        });
  }

  void forget_series() override {
    introduced_.clear();
    make_format();
  }

  void mark(OutputMarks& marks) override {
    FileOutput::mark(marks);
    marks.layout = layout_;
    marks.introduced = introduced_;
  }

 private:
  void make_format() {
    format_ = kind_ == OutputFormat::csv     ? csv_format(file(), levels_)
              : kind_ == OutputFormat::jsonl ? jsonl_format(file(), levels_)
                                             : binary_format(file(), levels_, introduced_);
  }

  OutputFormat kind_;
  bool takes_others_;
  OtherRecordLines others_;
  std::vector<double> levels_;
  std::string layout_;
  std::string introduced_;
  std::unique_ptr<ForecastFormat> format_;
};

class DiagnosticsFile final : public FileOutput {
 public:
  DiagnosticsFile(const OutputOptions& options, const std::vector<double>& levels,
                  const OutputMarks* resumed)
      : FileOutput(OutputMarks::diagnostics, options.diagnostics_path), others_(options, levels) {
    if (!resume(resumed)) open_empty();
  }

  void write(const RecordBatch& batch) override {
    batch.visit_records([](std::span<const Forecast> /*forecasts*/) {},
                        [this](const OtherRecord& other) { others_.write(other, file()); });
  }

 private:
  OtherRecordLines others_;
};

}  // namespace

std::unique_ptr<Output> open_forecast_file(const OutputOptions& options,
                                           const std::vector<double>& levels,
                                           const OutputMarks* resumed) {
  return std::make_unique<ForecastFile>(options, levels, resumed);
}

std::unique_ptr<Output> open_diagnostics_file(const OutputOptions& options,
                                              const std::vector<double>& levels,
                                              const OutputMarks* resumed) {
  return std::make_unique<DiagnosticsFile>(options, levels, resumed);
}

}  // namespace durcast::detail
