// The layout is in docs/output.md.

#include <bit>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "service/output/fields.hpp"
#include "service/output/formats.hpp"
#include "service/output/output_marks.hpp"

namespace durcast::detail {
namespace {

static_assert(std::endian::native == std::endian::little, "values are written as they lie");

constexpr std::uint32_t version = 1;
constexpr std::uint16_t series_type = 1;
constexpr std::uint16_t forecast_type = 2;
constexpr std::uint16_t gap_type = 3;

template <class T>
std::string bytes_of(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

/// A record of these bytes and then these names, padded to whole words.
std::string named_record(std::uint16_t type, std::uint32_t series, std::string body,
                         std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) body.append(name).push_back('\0');
  body.resize((body.size() + 7) / 8 * 8);
  return bytes_of(BinaryHead{type, static_cast<std::uint16_t>(sizeof(BinaryHead) + body.size()),
                             series}) +
         body;
}

class BinaryEncoder final : public Encoder {
 public:
  BinaryEncoder(std::vector<double> levels, double absent)
      : levels_(std::move(levels)), absent_(absent) {}

  [[nodiscard]] std::size_t longest_line() const override { return length_; }

  void encode(const Forecasts& forecasts, std::size_t /*label*/, Lines& lines) const override {
    char* out = lines.reserve(forecasts.count, forecasts.count * length_);
    const auto put = [&out](auto value) {
      std::memcpy(std::exchange(out, out + sizeof value), &value, sizeof value);
    };
    for (std::size_t row = 0; row < forecasts.count;) {
      const NumberRows rows(forecasts, row, levels_, absent_);
      for (std::size_t i = 0; i < rows.count; ++i, ++row) {
        put(BinaryForecast{{forecast_type, length_, forecasts.series[row]->index},
                           forecasts.times[row],
                           forecasts.durations[row]});
        std::ranges::for_each(std::span(&rows.numbers[i * rows.width], rows.width), put);
        put(std::uint64_t{forecasts.warmups[row] ? 1U : 0U});
        lines.add(forecasts.times[row], forecasts.series[row], out);
      }
    }
  }

 private:
  std::vector<double> levels_;
  double absent_;
  std::uint16_t length_ =
      static_cast<std::uint16_t>(sizeof(BinaryForecast) + 8 * (number_columns(levels_).size() + 1));
};

class BinaryFormat final : public RecordFormat {
 public:
  explicit BinaryFormat(const std::vector<double>& levels) {
    encoder = binary_encoder(levels, 0);
    header = "DURCASTF" + bytes_of(version) + bytes_of(static_cast<std::uint32_t>(levels.size()));
    for (const double level : levels) header += bytes_of(level);
  }

  void add(const Lines& lines, std::size_t first, std::size_t count) override {
    for (std::size_t i = first; i < first + count; ++i) {
      introduce(*lines[i].series);
      file->write(lines.bytes(i));
    }
  }
  void add(const OtherRecord& other) override {
    const Event& gap = *std::get<const Event*>(other);
    file->write(
        named_record(gap_type, 0, bytes_of(gap.time), {gap.symbol.name(), to_string(gap.cause)}));
  }

  void forget_series() override { introduced_.clear(); }
  void mark(OutputMarks& marks) const override { marks.introduced = introduced_; }
  void resume(const OutputMarks& marks) override { introduced_ = marks.introduced; }

  WholeRecords whole_records(const std::string& path, std::uint64_t from) override {
    if (std::filesystem::file_size(path) < header.size()) return {};
    std::uint64_t length = std::max(from, header.size());
    std::ifstream stored(path, std::ios::binary);
    stored.seekg(static_cast<std::streamoff>(length));
    for (std::array<char, sizeof(BinaryHead)> bytes{}; stored.read(bytes.data(), bytes.size());) {
      const auto head = std::bit_cast<BinaryHead>(bytes);
      const std::streamsize body = head.length - std::ssize(bytes);
      if (body <= 0)
        return {length, path + ", byte " + std::to_string(length) + ": the record is damaged"};
      if (stored.ignore(body).gcount() < body) break;
      length += head.length;
    }
    return {length};
  }

 private:
  void introduce(const Series& series) {
    if (series.index >= introduced_.size()) introduced_.resize(series.index + 1);
    if (std::exchange(introduced_[series.index], 1) != 0) return;
    const std::string record = named_record(series_type, series.index, {},
                                            {series.symbol.name(), series.stream, series.model});
    file->write(record);
    file->add_to_preamble(record);
  }

  /// As `OutputMarks::introduced`.
  std::string introduced_;
};

}  // namespace

std::shared_ptr<const Encoder> binary_encoder(const std::vector<double>& levels, double absent) {
  return std::make_shared<BinaryEncoder>(levels, absent);
}

std::unique_ptr<RecordFormat> binary_format(const EngineOptions& options) {
  return std::make_unique<BinaryFormat>(options.quantiles);
}

}  // namespace durcast::detail
