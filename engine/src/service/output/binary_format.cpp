// The layout is in docs/output.md.

#include <bit>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "service/output/encoders.hpp"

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

class BinaryEncoder final : public Encoder {
 public:
  BinaryEncoder(const std::vector<double>& levels, double absent)
      : rows_(levels),
        columns_(number_columns(levels)),
        absent_(absent),
        numbers_(NumberRows::most_rows * rows_.width()) {}

  [[nodiscard]] std::size_t longest_line() const override {
    return sizeof(RecordHead) + body_length();
  }

  void encode(const Forecasts& forecasts, std::size_t /*label*/, Lines& lines) override {
    char* out = lines.reserve(forecasts.count, forecasts.count * longest_line());
    const auto put = [&out](auto value) {
      std::memcpy(std::exchange(out, out + sizeof value), &value, sizeof value);
    };
    for (std::size_t first = 0; first < forecasts.count; first += NumberRows::most_rows) {
      const std::size_t count = std::min(forecasts.count - first, NumberRows::most_rows);
      rows_.fill(forecasts, first, count, numbers_.data());
      const double* next = numbers_.data();
      for (std::size_t row = first; row < first + count; ++row) {
        put(head_of(RecordType::forecast, body_length(), *forecasts.series[row]));
        put(forecasts.times[row].time_since_epoch().count());
        put(forecasts.durations[row].count());
        for (const TableColumn& column : columns_) {
          const double number = *next++;
          put(column.type == CellType::optional_real && std::isnan(number) ? absent_ : number);
        }
        put(std::uint64_t{forecasts.warmups[row] ? 1U : 0U});
        lines.add(forecasts.times[row], forecasts.series[row], out);
      }
    }
  }

 private:
  [[nodiscard]] std::size_t body_length() const { return 8 * (3 + columns_.size()); }

  NumberRows rows_;
  std::vector<TableColumn> columns_;
  double absent_;
  std::vector<double> numbers_;
};

}  // namespace

std::string binary_header(const std::vector<double>& levels) {
  std::string header =
      "DURCASTF" + bytes_of(version) + bytes_of(static_cast<std::uint32_t>(levels.size()));
  for (const double level : levels) header += bytes_of(level);
  return header;
}

std::string binary_series(const Series& series) {
  const std::string names = padded_names({series.symbol.name(), series.stream, series.model});
  return bytes_of(head_of(RecordType::series, names.size(), series)) + names;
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

std::unique_ptr<Encoder> binary_encoder(const std::vector<double>& levels, double absent) {
  return std::make_unique<BinaryEncoder>(levels, absent);
}

}  // namespace durcast::detail
