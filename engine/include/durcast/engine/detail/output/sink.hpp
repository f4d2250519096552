#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/engine/detail/output/output_file.hpp>
#include <durcast/engine/engine.hpp>

namespace durcast::detail {

/// Writes forecasts in one format.
class ForecastFormat {
 public:
  virtual ~ForecastFormat() = default;
  virtual void write(std::span<const Forecast> forecasts) = 0;
};

// The file must outlive the result.
std::unique_ptr<ForecastFormat> csv_format(OutputFile& file, std::vector<double> levels);
std::unique_ptr<ForecastFormat> jsonl_format(OutputFile& file, std::vector<double> levels);
std::unique_ptr<ForecastFormat> binary_format(OutputFile& file, std::vector<double> levels);

/// The field for a quantile: q05 for 0.05, q975 for 0.975.
std::string quantile_name(double level);

// The other records, each as one line of JSON.
std::string json_line(const SeriesDiagnostics& diagnostics);
std::string json_line(const Event& gap);
std::string json_line(const Alarm& alarm);
std::string json_line(const Waiting& waiting, std::span<const double> levels);

enum class OutputFormat : std::uint8_t { csv, jsonl, binary, none };
/// Throws std::invalid_argument.
OutputFormat parse_output_format(std::string_view text);

struct SinkOptions {
  OutputFormat format = OutputFormat::csv;
  std::string path = "-";
  /// Where the records other than forecasts go. If it is empty, JSON Lines output has them too.
  std::string diagnostics_path;
  std::vector<double> quantiles;
};

/// Takes an engine's records, and formats and writes them on a thread of its own.
/// It must be stopped or destroyed before the Engine is.
class Sink {
 public:
  explicit Sink(const SinkOptions& options);
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  ~Sink();

  /// They only copy the record, and wait only if the writer has fallen far behind.
  [[nodiscard]] Callbacks callbacks();
  /// Sends the records so far on their way.
  void flush();
  /// Throws what stopped the writer, if anything has.
  void check() const;
  /// Waits until everything is written, or the writer has failed.
  void stop();
  /// Stops, and checks.
  void close();

 private:
  class Writer;
  std::unique_ptr<Writer> writer_;
};

}  // namespace durcast::detail
