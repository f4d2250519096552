// The layout is in docs/output.md.

#include <bit>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "service/output/formats.hpp"

namespace durcast::detail {
namespace {

static_assert(std::endian::native == std::endian::little, "values are written as they lie");

constexpr std::uint32_t version = 1;
enum class RecordType : std::uint8_t { series = 1, forecast = 2, gap = 3 };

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

std::string padded_names(std::initializer_list<std::string_view> names) {
  std::string text;
  for (const std::string_view name : names) text.append(name).push_back('\0');
  text.resize((text.size() + 7) / 8 * 8);
  return text;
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
    if (series.index >= introduced_.size()) introduced_.resize(series.index + 1);
    if (std::exchange(introduced_[series.index], 1) != 0) return;
    const std::string names = padded_names({series.symbol.name(), series.stream, series.model});
    const std::string record = bytes_of(head_of(RecordType::series, names.size(), series)) + names;
    file_.write(record);
    file_.add_to_preamble(record);
  }

  OutputFile& file_;
  QuantileTable quantiles_;
  std::string& introduced_;
};

}  // namespace

std::string binary_header(const std::vector<double>& levels) {
  std::string header =
      "DURCASTF" + bytes_of(version) + bytes_of(static_cast<std::uint32_t>(levels.size()));
  for (const double level : levels) header += bytes_of(level);
  return header;
}

std::string binary_gap(const Event& gap) {
  const std::string body = bytes_of(gap.time.time_since_epoch().count()) +
                           padded_names({gap.symbol.name(), to_string(gap.cause)});
  return bytes_of(head_of(RecordType::gap, body.size(), {})) + body;
}

WholeRecords whole_binary_records(const std::string& path, std::uint64_t from,
                                  std::uint64_t header_length) {
  if (std::filesystem::file_size(path) < header_length) return {};
  std::uint64_t length = std::max(from, header_length);
  std::ifstream file(path, std::ios::binary);
  file.seekg(static_cast<std::streamoff>(length));
  for (std::array<char, sizeof(RecordHead)> bytes{}; file.read(bytes.data(), bytes.size());) {
    const auto head = std::bit_cast<RecordHead>(bytes);
    const std::streamsize body = head.length - std::ssize(bytes);
    if (body <= 0)
      return {length, path + ", byte " + std::to_string(length) + ": the record is damaged"};
    if (file.ignore(body).gcount() < body) break;
    length += head.length;
  }
  return {length};
}

std::unique_ptr<ForecastFormat> binary_format(OutputFile& file, std::vector<double> levels,
                                              std::string& introduced) {
  return std::make_unique<BinaryFormat>(file, std::move(levels), introduced);
}

}  // namespace durcast::detail
