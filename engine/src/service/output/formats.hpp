#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <feeds/files.hpp>

namespace durcast::detail {

/// Writes forecasts in one format.
class ForecastFormat {
 public:
  virtual ~ForecastFormat() = default;
  virtual void write(std::span<const Forecast> forecasts) = 0;
};

// The file must outlive the result. It gets a header only if it is empty.
std::unique_ptr<ForecastFormat> csv_format(OutputFile& file, std::vector<double> levels);
std::unique_ptr<ForecastFormat> jsonl_format(OutputFile& file, std::vector<double> levels);
/// `introduced` has a byte for each series, which is set once the file names it.
std::unique_ptr<ForecastFormat> binary_format(OutputFile& file, std::vector<double> levels,
                                              std::string& introduced);

/// The field for a quantile: q05 for 0.05, q975 for 0.975.
std::string quantile_name(double level);

// The other records, each as one line of JSON.
std::string json_line(const SeriesDiagnostics& diagnostics);
std::string json_line(const Event& gap);
std::string json_line(const Alarm& alarm);
std::string json_line(const Waiting& waiting, std::span<const double> levels);

}  // namespace durcast::detail
