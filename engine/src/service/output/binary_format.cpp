// The layout is in docs/output.md.

#include <bit>
#include <cstring>
#include <fstream>

#include <feeds/slot.hpp>

#include "service/output/formats.hpp"

namespace durcast::detail {
namespace {

static_assert(std::endian::native == std::endian::little, "values are written as they lie");

constexpr std::uint32_t version = 1;
enum class RecordType : std::uint8_t { series = 1, forecast = 2 };

struct RecordHead {
  std::uint16_t type;
  std::uint16_t length;
  std::uint32_t series;
};

RecordHead head_of(RecordType type, std::size_t body_length, const Series& series) {
  return {static_cast<std::uint16_t>(type),
          static_cast<std::uint16_t>(sizeof(RecordHead) + body_length), series.index};
}

template <class T>
std::string bytes_of(T value) {
  const auto bytes = std::bit_cast<std::array<char, sizeof value>>(value);
  return {bytes.data(), bytes.size()};
}

class BinaryFormat final : public ForecastFormat {
 public:
  BinaryFormat(OutputFile& file, std::vector<double> levels, std::string& introduced)
      : file_(file), quantiles_(std::move(levels)), introduced_(introduced) {}

  void write(std::span<const Forecast> forecasts, RecordTarget& target) override {
    quantiles_.visit(forecasts, [&](const Forecast& forecast, std::span<const double> quantiles) {
      if (!target.begin_record(forecast.series.symbol, forecast.time)) return;
      introduce(forecast.series);
      const std::size_t body_length = 8 * (7 + quantiles.size());
      file_.reserve(sizeof(RecordHead) + body_length);  // So that no write ends inside a record.
      put(head_of(RecordType::forecast, body_length, forecast.series));
      put(forecast.time.time_since_epoch().count());
      put(forecast.duration.count());
      put(forecast.pit);
      put(forecast.log_score);
      put(forecast.next.mean().value_or(0));
      for (const double quantile : quantiles) put(quantile);
      put(forecast.volatility().value_or(0));
      put(std::uint64_t{forecast.warmup ? 1U : 0U});
    });
  }

 private:
  template <class T>
  void put(T value) {
    char* const out = file_.reserve(sizeof value);
    std::memcpy(out, &value, sizeof value);
    file_.commit(out + sizeof value);
  }

  void introduce(const Series& series) {
    if (slot(in_preamble_, series.index)) return;
    in_preamble_[series.index] = true;
    std::string names;
    for (const std::string_view name : {series.symbol.name(), series.stream, series.model}) {
      names.append(name).push_back('\0');
    }
    names.resize((names.size() + 7) / 8 * 8);
    const std::string record = bytes_of(head_of(RecordType::series, names.size(), series)) + names;
    if (series.index >= introduced_.size()) introduced_.resize(series.index + 1);
    if (std::exchange(introduced_[series.index], 1) == 0) file_.write(record);
    file_.add_to_preamble(record);
  }

  OutputFile& file_;
  QuantileTable quantiles_;
  std::string& introduced_;
  std::vector<bool> in_preamble_;
};

}  // namespace

std::string binary_header(const std::vector<double>& levels) {
  std::string header =
      "DURCASTF" + bytes_of(version) + bytes_of(static_cast<std::uint32_t>(levels.size()));
  for (const double level : levels) header += bytes_of(level);
  return header;
}

std::optional<std::uint64_t> whole_binary_length(const std::string& path,
                                                 const std::string& header) {
  std::ifstream file(path, std::ios::binary);
  std::string start(header.size(), '\0');
  if (!file.read(start.data(), std::ssize(start)) || start != header) return {};
  std::uint64_t length = header.size();
  for (std::array<char, sizeof(RecordHead)> bytes{}; file.read(bytes.data(), bytes.size());) {
    const auto head = std::bit_cast<RecordHead>(bytes);
    const std::streamsize body = head.length - std::ssize(bytes);
    if (body <= 0) return {};
    if (file.ignore(body).gcount() < body) break;
    length += head.length;
  }
  return length;
}

std::unique_ptr<ForecastFormat> binary_format(OutputFile& file, std::vector<double> levels,
                                              std::string& introduced) {
  return std::make_unique<BinaryFormat>(file, std::move(levels), introduced);
}

}  // namespace durcast::detail
