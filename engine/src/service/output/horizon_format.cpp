#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "service/output/number_text.hpp"
#include "service/output/record_format.hpp"
#include "service/output/table_rows.hpp"

namespace durcast::detail {
namespace {

class HorizonFormat final : public RecordFormat {
 public:
  explicit HorizonFormat(bool fractional_step) : fractional_step_(fractional_step) {}

  [[nodiscard]] std::string header() const override { return csv_header(horizon_columns()); }

  void write(const RecordBatch& batch, RecordTarget& target) override {
    visit_horizons(batch, target, [this](const HorizonForecast& forecast) { write_row(forecast); });
  }

 private:
  void write_row(const HorizonForecast& forecast) {
    std::string& label = slot(labels_, forecast.symbol.index());
    if (label.empty()) label = ',' + csv_field(forecast.symbol.name()) + ',';
    char* out = file().reserve(2 * StampWriter::max_length + label.size() + max_decimal_length +
                               4 * max_number_length);
    out = stamps_.write(out, forecast.time, fractional_step_);
    out += label.copy(out, label.size());
    out = write_decimal(out, forecast.horizon.count());
    const double values[] = {forecast.volatility.value_or(NumberTexts::absent),
                             forecast.trades.value_or(NumberTexts::absent),
                             forecast.volume.value_or(NumberTexts::absent)};
    std::ranges::copy(values, numbers_.values());
    for (const NumberText& text : std::span(numbers_.print(std::size(values)), std::size(values))) {
      *out = ',';
      out = text.write(out + 1);
    }
    const std::string_view end = forecast.warmup ? ",true," : ",false,";
    out = ends_.write(out + end.copy(out, end.size()), forecast.until, fractional_step_);
    *out = '\n';
    file().commit(out + 1);
  }

  bool fractional_step_;
  StampWriter stamps_;
  StampWriter ends_;
  NumberTexts numbers_{3};
  /// By symbol index.
  std::vector<std::string> labels_;
};

}  // namespace

std::unique_ptr<RecordFormat> horizon_format(const EngineOptions& options) {
  const Duration step = options.horizon_every > Duration{} ? options.horizon_every
                                                           : std::ranges::min(options.horizons);
  const auto is_fractional = [](Duration length) { return has_fraction(Time{length}); };
  return std::make_unique<HorizonFormat>(is_fractional(step) ||
                                         std::ranges::any_of(options.horizons, is_fractional));
}

}  // namespace durcast::detail
