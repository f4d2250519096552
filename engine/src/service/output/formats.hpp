#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <engine/service/record_sink.hpp>
#include <feeds/files.hpp>

#include "service/output/encoder.hpp"

namespace durcast::detail {

/// In the order of OutputFormat.
inline constexpr std::array<std::string_view, 5> output_format_names = {"csv", "jsonl", "binary",
                                                                        "none", "parquet"};

/// Writes forecasts in one format.
class ForecastFormat {
 public:
  virtual ~ForecastFormat() = default;
  virtual void write(std::span<const Forecast> forecasts, RecordTarget& target) = 0;
};

/// The quantiles of a run of forecasts, which are far quicker to find together.
class QuantileTable {
 public:
  static constexpr std::size_t most_forecasts = 64;

  explicit QuantileTable(std::vector<double> levels)
      : levels_(std::move(levels)), quantiles_(most_forecasts * levels_.size() + 8) {}

  /// Of up to `most_forecasts`.
  void find(std::span<const Forecast> forecasts) {
    std::array<const Distribution*, most_forecasts> waits;
    for (std::size_t i = 0; i < forecasts.size(); ++i) waits[i] = &forecasts[i].next;
    Blocks::find_quantiles({waits.data(), forecasts.size()}, levels_, quantiles_.data());
  }
  /// At each level, for the forecast in this place.
  [[nodiscard]] std::span<const double> of(std::size_t place) const {
    return {quantiles_.data() + place * levels_.size(), levels_.size()};
  }

  /// Another core has written the forecasts, so each is asked for while the run before it is
  /// written out.
  static void prefetch_after(std::span<const Forecast> forecasts, std::size_t place) {
    if (place + most_forecasts >= forecasts.size()) return;
    const Forecast& coming = forecasts[place + most_forecasts];
    Blocks::has_mixture(forecasts[place].next) ? prefetch(&coming)
                                               : prefetch_without_mixture(coming);
  }

  /// Calls visitor(forecast, its quantiles) for any number of forecasts.
  template <class Visitor>
  void visit(std::span<const Forecast> forecasts, const Visitor& visitor) {
    for (std::size_t i = 0; i < forecasts.size(); ++i) {
      if (i % most_forecasts == 0)
        find(forecasts.subspan(i, std::min(most_forecasts, forecasts.size() - i)));
      prefetch_after(forecasts, i);
      visitor(forecasts[i], of(i % most_forecasts));
    }
  }

 private:
  std::vector<double> levels_;
  std::vector<double> quantiles_;
};

std::string csv_header(const std::vector<double>& levels);
std::string binary_header(const std::vector<double>& levels);
std::string binary_gap(const Event& gap);
/// `from` is 0 or the start of a record.
WholeRecords whole_binary_records(const std::string& path, std::uint64_t from,
                                  std::uint64_t header_length);

// The file must outlive the result.
std::unique_ptr<ForecastFormat> csv_format(OutputFile& file, std::vector<double> levels);
std::unique_ptr<ForecastFormat> jsonl_format(OutputFile& file, std::vector<double> levels);
/// `introduced` has a byte for each series, which is set once the file names it.
std::unique_ptr<ForecastFormat> binary_format(OutputFile& file, std::vector<double> levels,
                                              std::string& introduced);

/// The field for a quantile: q05 for 0.05, q975 for 0.975.
std::string quantile_name(double level);

}  // namespace durcast::detail
