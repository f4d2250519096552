// CSV and JSON Lines.

#include <cstring>
#include <filesystem>

#include <fmt/compile.h>
#include <fmt/format.h>

#include <feeds/text.hpp>

#include "service/output/fields.hpp"
#include "service/output/formats.hpp"
#include "service/output/number_text.hpp"

namespace durcast::detail {
namespace {

/// Text is copied in whole vectors, so each source ends in padding, and a copy writes stray bytes
/// past its end.
constexpr std::size_t padding = 32;

std::string padded(std::string_view text) { return std::string(text).append(padding, ' '); }

char* write_padded(char* out, const std::string& text) {
  const char* const from = text.data();
  const std::size_t length = text.size() - padding;
  std::memcpy(out, from, padding);
  for (std::size_t at = padding; at < length; at += padding)
    std::memcpy(out + at, from + at, padding);
  return out + length;
}

template <bool Json>
class TextEncoder final : public Encoder {
 public:
  explicit TextEncoder(std::vector<double> levels) : levels_(std::move(levels)) {
    for (const TableColumn& column : number_columns(levels_)) {
      keys_.push_back(padded(Json ? fmt::format(",\"{}\":", column.name) : ","));
      longest_ += keys_.back().size() - padding + max_number_length;
    }
  }

  /// From the end of the time to the start of the duration.
  [[nodiscard]] std::string label(const Series& series) const override {
    return padded(Json ? fmt::format(R"(","symbol":{},"stream":"{}","model":"{}","duration":)",
                                     json_string(series.symbol.name()), series.stream, series.model)
                       : fmt::format(",{},{},{},", csv_field(series.symbol.name()), series.stream,
                                     csv_field(series.model)));
  }
  [[nodiscard]] std::size_t longest_line() const override { return longest_; }

  void encode(const Forecasts& forecasts, std::size_t label, Lines& lines) const override {
    for (std::size_t row = 0; row < forecasts.count;) {
      // With thousands of series, neither a label nor its text is in the cache.
      const auto for_each_label = [&](const auto& visit) {
        for (std::size_t i = row; i < std::min(row + NumberRows::most_rows, forecasts.count);
             i += 4)
          visit(forecasts.labels[i][label]);
      };
      for_each_label([](const std::string& text) { prefetch(&text); });
      const NumberRows rows(forecasts, row, levels_, NAN);
      for_each_label([](const std::string& text) { prefetch(text.data()); });
      std::array<NumberText, NumberRows::capacity> texts;
      print_numbers(rows.numbers.data(), rows.count * rows.width, texts.data());
      for (std::size_t i = 0; i < rows.count; ++i, ++row) {
        const std::string& own = forecasts.labels[row][label];
        char* const out = lines.reserve(1, longest_ + own.size() - padding);
        lines.add(forecasts.times[row], forecasts.series[row],
                  write(out, forecasts, row, own, {&texts[i * rows.width], rows.width}));
      }
    }
  }

 private:
  char* write(char* out, const Forecasts& forecasts, std::size_t row, const std::string& label,
              std::span<const NumberText> texts) const {
    // StampWriter caches the text of the latest date.
    constinit static thread_local StampWriter stamps;
    if (Json) out = write_padded(out, start_);
    out = stamps.write(out, forecasts.times[row], forecasts.fractional_stamps[row]);
    out = write_decimal(write_padded(out, label), forecasts.durations[row].count());
    const auto key = [&](std::size_t number) {
      *out = ',';
      return Json ? write_padded(out, keys_[number]) : out + 1;
    };
    // The first number is the PIT. Near 1 it gets all its digits, since its distance from 1
    // matters.
    constexpr double near_one = 0.999;
    const double pit = forecasts.pits[row];
    out = pit < near_one ? texts[0].write(key(0)) : fmt::format_to(key(0), FMT_COMPILE("{}"), pit);
    for (std::size_t i = 1; i < texts.size(); ++i)
      out = Json && texts[i].length == 0 ? write_padded(key(i), null_) : texts[i].write(key(i));
    return write_padded(out, ends_[forecasts.warmups[row] ? 1 : 0]);
  }

  std::vector<double> levels_;
  std::string start_ = padded(R"({"type":"forecast","time":")");
  /// What goes before each number.
  std::vector<std::string> keys_;
  std::string null_ = padded("null");
  /// The rest of the record, without and with the warm-up mark.
  std::array<std::string, 2> ends_ = {padded(Json ? ",\"warmup\":false}\n" : ",false\n"),
                                      padded(Json ? ",\"warmup\":true}\n" : ",true\n")};
  std::size_t longest_ = 64 + padding + StampWriter::max_length + max_decimal_length;
};

class CsvFormat final : public RecordFormat {
 public:
  CsvFormat(const EngineOptions& options, bool forecasts)
      : columns_(forecasts ? forecast_columns(options.quantiles)
                           : horizon_columns(options.quantiles)),
        levels_(options.quantiles) {
    if (forecasts) encoder = std::make_shared<TextEncoder<false>>(options.quantiles);
    takes_horizons = !forecasts;
    for (const TableColumn& column : columns_) header += column.name + ',';
    header.back() = '\n';
    const auto is_fractional = [](Duration length) {
      return length != until_close && has_fraction(Time{length});
    };
    row_.with_fractions = !forecasts && (is_fractional(options.horizon_every) ||
                                         std::ranges::any_of(options.horizons, is_fractional));
  }

  using RecordFormat::add;
  void add(const OtherRecord& other) override {
    row_.line.clear();
    fill_row(row_, columns_, other, levels_);
    row_.line.back() = '\n';
    file->write(row_.line);
  }

 private:
  /// Each call adds a cell and its comma.
  struct Row {
    Row& time(Time value) { return put(stamps.write(cell, value, with_fractions)); }
    Row& optional_time(std::optional<Time> value) { return value ? time(*value) : put(cell); }
    Row& text(std::string_view value) {
      line += csv_field(value);
      return put(cell);
    }
    Row& real(double value) { return put(write_number(cell, value)); }
    Row& optional_real(std::optional<double> value) { return real(value.value_or(NAN)); }
    Row& flag(bool value) { return text(value ? "true" : "false"); }
    Row& put(char* end_of_cell) {
      line.append(cell, end_of_cell) += ',';
      return *this;
    }

    std::string line;
    char cell[std::max(max_number_length, StampWriter::max_length)]{};
    StampWriter stamps;
    bool with_fractions = false;
  };

  std::vector<TableColumn> columns_;
  std::vector<double> levels_;
  Row row_;
};

struct JsonLinesFormat final : RecordFormat {
  using RecordFormat::add;
  void add(const OtherRecord& other) override { file->write(json_line(other, levels)); }

  std::vector<double> levels;
};

}  // namespace

std::unique_ptr<RecordFormat> csv_format(const EngineOptions& options, bool forecasts) {
  return std::make_unique<CsvFormat>(options, forecasts);
}

std::unique_ptr<RecordFormat> jsonl_format(const EngineOptions& options, bool forecasts) {
  auto format = std::make_unique<JsonLinesFormat>();
  if (forecasts) format->encoder = std::make_shared<TextEncoder<true>>(options.quantiles);
  format->takes_horizons = !forecasts;
  format->levels = options.quantiles;
  return format;
}

WholeRecords RecordFormat::whole_records(const std::string& path, std::uint64_t from) {
  constexpr std::uint64_t piece = 1 << 16;
  std::uint64_t end = std::filesystem::file_size(path);
  // Past a mark, a power cut may have left zero bytes in place of data. No valid line has any.
  for (std::uint64_t place = from; from > 0 && place < end; place += piece) {
    const std::size_t zero = bytes_at(path, place, piece).find('\0');
    if (zero != std::string::npos) end = place + zero;
  }
  while (end > from) {
    const std::uint64_t start = end - std::min(end - from, piece);
    const std::size_t line_end = bytes_at(path, start, end - start).rfind('\n');
    if (line_end != std::string::npos) return {start + line_end + 1};
    end = start;
  }
  return {from};
}

}  // namespace durcast::detail
