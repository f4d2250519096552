#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "service/output/number_text.hpp"
#include "service/output/record_files.hpp"

namespace durcast::detail {
namespace {

class HorizonFile final : public FileOutput {
 public:
  HorizonFile(const std::string& path, const OutputMarks* resumed)
      : FileOutput(OutputMarks::horizons, path) {
    if (!resume(resumed)) open_empty();
    if (file().length() == 0) file().write("time,symbol,horizon,volatility,trades,volume,warmup\n");
  }

  void write(const RecordBatch& batch) override {
    batch.visit_records(
        [](std::span<const Forecast> /*forecasts*/) {},
        [this](const OtherRecord& other) {
          if (const auto* const forecast = std::get_if<const HorizonForecast*>(&other))
            write_row(**forecast);
        });
  }

 private:
  void write_row(const HorizonForecast& forecast) {
    std::string& label = slot(labels_, forecast.symbol.index());
    if (label.empty()) label = ',' + csv_field(forecast.symbol.name()) + ',';
    char* out = file().reserve(StampWriter::max_length + label.size() + max_decimal_length +
                               4 * max_number_length);
    out = stamps_.write(out, forecast.time);
    out += label.copy(out, label.size());
    out = write_decimal(out, forecast.horizon.count());
    for (const std::optional<double>& value :
         {std::optional(forecast.volatility), forecast.trades, forecast.volume}) {
      *out++ = ',';
      if (value) out = write_number(out, *value);
    }
    const std::string_view end = forecast.warmup ? ",true\n" : ",false\n";
    file().commit(out + end.copy(out, end.size()));
  }

  StampWriter stamps_;
  /// By symbol index.
  std::vector<std::string> labels_;
};

}  // namespace

std::unique_ptr<Output> open_horizon_file(const std::string& path, const OutputMarks* resumed) {
  return std::make_unique<HorizonFile>(path, resumed);
}

}  // namespace durcast::detail
