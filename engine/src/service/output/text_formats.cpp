#include <cstring>

#include <fmt/compile.h>
#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "service/output/formats.hpp"
#include "service/output/number_text.hpp"

namespace durcast::detail {
namespace {

/// Text that is copied in whole vectors, and so may be followed by up to so many stray bytes.
class PaddedText {
 public:
  static constexpr std::size_t padding = 32;

  PaddedText(std::string text = {}) : length_(text.size()), text_(std::move(text)) {
    text_.resize(length_ + padding);
  }
  PaddedText(const char* text) : PaddedText(std::string(text)) {}

  [[nodiscard]] std::size_t length() const { return length_; }
  void prefetch_text() const { prefetch(text_.data(), padding); }
  char* write(char* out) const {
    std::memcpy(out, text_.data(), padding);
    for (std::size_t at = padding; at < length_; at += padding)
      std::memcpy(out + at, &text_[at], padding);
    return out + length_;
  }

 private:
  std::size_t length_;
  std::string text_;
};

/// The text around a forecast's values.
struct Punctuation {
  PaddedText before_time;
  /// From the end of the time to the start of the duration.
  std::string (*label)(const Series&);
  /// Before the PIT, the log score, the mean, each quantile and the volatility.
  std::vector<PaddedText> before_value;
  PaddedText absent;
  /// The rest of the record, without and with the warm-up mark.
  std::array<PaddedText, 2> ends;
};

/// `Commas` says that the values have nothing else before them, which is quicker to write.
template <bool Commas>
class TextFormat final : public ForecastFormat {
 public:
  TextFormat(OutputFile& file, std::vector<double> levels, Punctuation punctuation)
      : file_(file),
        quantiles_(std::move(levels)),
        marks_(std::move(punctuation)),
        numbers_(QuantileTable::most_forecasts * marks_.before_value.size()) {
    for (const PaddedText& mark : marks_.before_value)
      longest_ += mark.length() + max_number_length;
  }

  void write(std::span<const Forecast> forecasts, RecordTarget& target) override {
    while (!forecasts.empty()) {
      const auto some = forecasts.first(std::min(forecasts.size(), QuantileTable::most_forecasts));
      const NumberText* const texts = print_numbers(some);
      for (std::size_t i = 0; i < some.size(); ++i) {
        QuantileTable::prefetch_after(forecasts, i);
        if (target.begin_record(some[i].series.symbol, some[i].time))
          write_record(some[i], texts + i * marks_.before_value.size());
      }
      forecasts = forecasts.subspan(some.size());
    }
  }

 private:
  const NumberText* print_numbers(std::span<const Forecast> forecasts) {
    // With thousands of series, neither a label nor its text is in the cache.
    for (const Forecast& forecast : forecasts) {
      if (forecast.series.index < labels_.size()) prefetch(&labels_[forecast.series.index]);
    }
    quantiles_.find(forecasts);
    double* value = numbers_.values();
    for (std::size_t i = 0; i < forecasts.size(); ++i) {
      const Forecast& forecast = forecasts[i];
      if (forecast.series.index < labels_.size()) labels_[forecast.series.index].prefetch_text();
      *value++ = forecast.pit;
      *value++ = forecast.log_score;
      *value++ = forecast.next.mean().value_or(NumberTexts::absent);
      for (const double quantile : quantiles_.of(i)) *value++ = quantile;
      *value++ = forecast.volatility().value_or(NumberTexts::absent);
    }
    return numbers_.print(value - numbers_.values());
  }

  void write_record(const Forecast& forecast, const NumberText* texts) {
    PaddedText& label = slot(labels_, forecast.series.index);
    if (label.length() == 0) label = marks_.label(forecast.series);
    char* out = file_.reserve(longest_ + label.length());
    if (!Commas) out = marks_.before_time.write(out);
    out = write_decimal(label.write(stamps_.write(out, forecast.time, forecast.fractional_stamps)),
                        forecast.duration.count());
    const auto mark = [&](std::size_t value) {
      *out = ',';
      return Commas ? out + 1 : marks_.before_value[value].write(out);
    };
    // A PIT near 1 gets all its digits, since its distance from 1 is what matters.
    out = forecast.pit < 0.999 ? texts[0].write(mark(0))
                               : fmt::format_to(mark(0), FMT_COMPILE("{}"), forecast.pit);
    for (std::size_t i = 1, count = marks_.before_value.size(); i < count; ++i)
      out = Commas || texts[i].length > 0 ? texts[i].write(mark(i)) : marks_.absent.write(mark(i));
    file_.commit(marks_.ends[forecast.warmup ? 1 : 0].write(out));
  }

  OutputFile& file_;
  QuantileTable quantiles_;
  Punctuation marks_;
  std::size_t longest_ = 64 + PaddedText::padding + StampWriter::max_length + max_decimal_length;
  std::vector<PaddedText> labels_;
  StampWriter stamps_;
  NumberTexts numbers_;
};

std::vector<std::string> value_names(const std::vector<double>& levels) {
  std::vector<std::string> names = {"pit", "log_score", "mean"};
  for (const double level : levels) names.push_back(quantile_name(level));
  names.insert(names.end(), {"volatility", "warmup"});
  return names;
}

std::string csv_label(const Series& series) {
  return fmt::format(",{},{},{},", csv_field(series.symbol.name()), series.stream,
                     csv_field(series.model));
}

std::string json_label(const Series& series) {
  return fmt::format(R"(","symbol":{},"stream":"{}","model":"{}","duration":)",
                     json_string(series.symbol.name()), series.stream, series.model);
}

}  // namespace

std::string quantile_name(double level) {
  std::string digits = fmt::format("{:.12f}", level).substr(2);
  while (digits.size() > 2 && digits.back() == '0') digits.pop_back();
  return "q" + digits;
}

std::string csv_header(const std::vector<double>& levels) {
  return fmt::format("time,symbol,stream,model,duration,{}\n", fmt::join(value_names(levels), ","));
}

std::unique_ptr<ForecastFormat> csv_format(OutputFile& file, std::vector<double> levels) {
  Punctuation marks{"",
                    csv_label,
                    std::vector<PaddedText>(value_names(levels).size() - 1, ","),
                    "",
                    {",false\n", ",true\n"}};
  return std::make_unique<TextFormat<true>>(file, std::move(levels), std::move(marks));
}

std::unique_ptr<ForecastFormat> jsonl_format(OutputFile& file, std::vector<double> levels) {
  std::vector<PaddedText> keys;
  for (const std::string& name : value_names(levels))
    keys.emplace_back(fmt::format(",\"{}\":", name));
  keys.pop_back();
  Punctuation marks{R"({"type":"forecast","time":")",
                    json_label,
                    keys,
                    "null",
                    {",\"warmup\":false}\n", ",\"warmup\":true}\n"}};
  return std::make_unique<TextFormat<false>>(file, std::move(levels), std::move(marks));
}

}  // namespace durcast::detail
