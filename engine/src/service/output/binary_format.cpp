// The layout is in docs/output.md.

#include <bit>
#include <cstring>

#include "service/output/formats.hpp"

namespace durcast::detail {
namespace {

static_assert(std::endian::native == std::endian::little, "values are written as they lie");

constexpr std::uint32_t version = 1;
enum class RecordType : std::uint8_t { series = 1, forecast = 2 };

class BinaryFormat final : public ForecastFormat {
 public:
  BinaryFormat(OutputFile& file, std::vector<double> levels, std::string& introduced)
      : file_(file), levels_(std::move(levels)), introduced_(introduced) {
    if (file_.length() > 0) return;
    file_.write("DURCASTF");
    put(version);
    put(static_cast<std::uint32_t>(levels_.size()));
    for (const double level : levels_) put(level);
  }

  void write(std::span<const Forecast> forecasts) override {
    for (const Forecast& forecast : forecasts) {
      introduce(forecast.series);
      begin(RecordType::forecast, 8 * (7 + levels_.size()), forecast.series);
      put(forecast.time.time_since_epoch().count());
      put(forecast.duration.count());
      put(forecast.pit);
      put(forecast.log_score);
      put(forecast.next.mean().value_or(0));
      for (const double level : levels_) put(forecast.next.quantile(level));
      put(forecast.volatility().value_or(0));
      put(std::uint64_t{forecast.warmup ? 1U : 0U});
    }
  }

 private:
  template <class T>
  void put(T value) {
    char* const out = file_.reserve(sizeof value);
    std::memcpy(out, &value, sizeof value);
    file_.commit(out + sizeof value);
  }

  void begin(RecordType type, std::size_t body_length, const Series& series) {
    put(static_cast<std::uint16_t>(type));
    put(static_cast<std::uint16_t>(8 + body_length));
    put(series.index);
  }

  void introduce(const Series& series) {
    if (series.index >= introduced_.size()) introduced_.resize(series.index + 1);
    if (std::exchange(introduced_[series.index], 1) != 0) return;
    std::string names;
    for (const std::string_view name : {series.symbol.name(), series.stream, series.model}) {
      names.append(name).push_back('\0');
    }
    names.resize((names.size() + 7) / 8 * 8);
    begin(RecordType::series, names.size(), series);
    file_.write(names);
  }

  OutputFile& file_;
  std::vector<double> levels_;
  std::string& introduced_;
};

}  // namespace

std::unique_ptr<ForecastFormat> binary_format(OutputFile& file, std::vector<double> levels,
                                              std::string& introduced) {
  return std::make_unique<BinaryFormat>(file, std::move(levels), introduced);
}

}  // namespace durcast::detail
