#include <cstring>

#include <fmt/compile.h>
#include <fmt/format.h>

#include <feeds/text.hpp>
#include <models/prefetch.hpp>

#include "service/output/encoders.hpp"
#include "service/output/number_text.hpp"

namespace durcast::detail {
namespace {

/// Text that is copied in whole vectors, and so may be followed by up to so many stray bytes.
class PaddedText {
 public:
  static constexpr std::size_t padding = 32;

  PaddedText(std::string_view text = {}) { assign(text); }
  PaddedText(const char* text) : PaddedText(std::string_view(text)) {}

  void assign(std::string_view text) {
    if (text.size() + padding > text_.size()) text_.resize(text.size() + 8 * padding);
    length_ = text.copy(text_.data(), text.size());
  }
  [[nodiscard]] std::size_t length() const { return length_; }
  char* write(char* out) const {
    std::memcpy(out, text_.data(), padding);
    for (std::size_t at = padding; at < length_; at += padding)
      std::memcpy(out + at, &text_[at], padding);
    return out + length_;
  }

 private:
  std::size_t length_ = 0;
  std::string text_;
};

/// The text around a forecast's values.
struct Punctuation {
  PaddedText before_time;
  /// From the end of the time to the start of the duration.
  std::string (*label)(const Series&);
  std::vector<PaddedText> before_number;
  PaddedText absent;
  /// The rest of the record, without and with the warm-up mark.
  std::array<PaddedText, 2> ends;
};

/// `Commas` says that the values have nothing else before them, which is quicker to write.
template <bool Commas>
class TextEncoder final : public Encoder {
 public:
  TextEncoder(const std::vector<double>& levels, Punctuation punctuation)
      : rows_(levels),
        marks_(std::move(punctuation)),
        numbers_(NumberRows::most_rows * rows_.width()) {
    for (const PaddedText& mark : marks_.before_number)
      longest_ += mark.length() + max_number_length;
  }

  [[nodiscard]] std::string label(const Series& series) const override {
    return marks_.label(series);
  }
  [[nodiscard]] std::size_t longest_line() const override { return longest_; }

  void encode(const Forecasts& forecasts, std::size_t label, Lines& lines) override {
    const std::size_t width = rows_.width();
    const std::string* labels = nullptr;
    for (std::size_t first = 0; first < forecasts.count; first += NumberRows::most_rows) {
      const std::size_t count = std::min(forecasts.count - first, NumberRows::most_rows);
      // With thousands of series, neither a label nor its text is in the cache.
      const auto for_each_label = [&](const auto& visit) {
        for (std::size_t row = first; row < first + count; row += 4)
          visit(forecasts.labels[row][label]);
      };
      for_each_label([](const std::string& text) { prefetch(&text); });
      rows_.fill(forecasts, first, count, numbers_.values());
      for_each_label([](const std::string& text) { prefetch(text.data()); });
      const NumberText* texts = numbers_.print(count * width);
      for (std::size_t row = first; row < first + count; ++row, texts += width) {
        if (std::exchange(labels, forecasts.labels[row]) != forecasts.labels[row])
          label_.assign(labels[label]);
        char* const out = lines.reserve(1, longest_ + label_.length());
        lines.add(forecasts.times[row], forecasts.series[row],
                  write(out, forecasts, row, {texts, width}));
      }
    }
  }

 private:
  char* write(char* out, const Forecasts& forecasts, std::size_t row,
              std::span<const NumberText> texts) {
    if (!Commas) out = marks_.before_time.write(out);
    out = label_.write(stamps_.write(out, forecasts.times[row], forecasts.fractional_stamps[row]));
    out = write_decimal(out, forecasts.durations[row].count());
    const auto mark = [&](std::size_t number) {
      *out = ',';
      return Commas ? out + 1 : marks_.before_number[number].write(out);
    };
    // A PIT near 1 gets all its digits, since its distance from 1 is what matters.
    static_assert(number_fields.front().column == &Forecasts::pits);
    const double pit = forecasts.pits[row];
    out = pit < 0.999 ? texts[0].write(mark(0)) : fmt::format_to(mark(0), FMT_COMPILE("{}"), pit);
    for (std::size_t i = 1; i < texts.size(); ++i)
      out = Commas || texts[i].length > 0 ? texts[i].write(mark(i)) : marks_.absent.write(mark(i));
    return marks_.ends[forecasts.warmups[row] ? 1 : 0].write(out);
  }

  NumberRows rows_;
  Punctuation marks_;
  std::size_t longest_ = 64 + PaddedText::padding + StampWriter::max_length + max_decimal_length;
  PaddedText label_;
  StampWriter stamps_;
  NumberTexts numbers_;
};

std::string csv_label(const Series& series) {
  return fmt::format(",{},{},{},", csv_field(series.symbol.name()), series.stream,
                     csv_field(series.model));
}

std::string json_label(const Series& series) {
  return fmt::format(R"(","symbol":{},"stream":"{}","model":"{}","duration":)",
                     json_string(series.symbol.name()), series.stream, series.model);
}

}  // namespace

std::unique_ptr<Encoder> csv_encoder(const std::vector<double>& levels) {
  const std::vector<PaddedText> commas(number_columns(levels).size(), ",");
  return std::make_unique<TextEncoder<true>>(
      levels, Punctuation{"", csv_label, commas, "", {",false\n", ",true\n"}});
}

std::unique_ptr<Encoder> jsonl_encoder(const std::vector<double>& levels) {
  std::vector<PaddedText> keys;
  for (const TableColumn& column : number_columns(levels))
    keys.emplace_back(fmt::format(",\"{}\":", column.name));
  return std::make_unique<TextEncoder<false>>(
      levels, Punctuation{R"({"type":"forecast","time":")",
                          json_label,
                          keys,
                          "null",
                          {",\"warmup\":false}\n", ",\"warmup\":true}\n"}});
}

}  // namespace durcast::detail
