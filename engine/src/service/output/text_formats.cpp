#include <cstring>

#include <fmt/compile.h>
#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "service/output/formats.hpp"
#include "service/output/number_text.hpp"

namespace durcast::detail {
namespace {

char* put(char* out, std::string_view text) {
  if (text.size() != 1) return out + text.copy(out, text.size());
  *out = text.front();
  return out + 1;
}

/// A PIT near 1 gets all its digits, since its distance from 1 is what matters.
char* put_pit(char* out, double pit) {
  return pit < 0.999 ? write_number(out, pit) : fmt::format_to(out, FMT_COMPILE("{}"), pit);
}

/// The text around a forecast's values.
struct Punctuation {
  std::string before_time;
  /// From the end of the time to the start of the duration.
  std::string (*label)(const Series&);
  /// Before the PIT, the log score, the mean, each quantile, the volatility and the warm-up mark.
  std::vector<std::string> before_value;
  std::string absent;
  std::string end;
};

class TextFormat final : public ForecastFormat {
 public:
  TextFormat(OutputFile& file, std::vector<double> levels, Punctuation punctuation)
      : file_(file), levels_(std::move(levels)), marks_(std::move(punctuation)) {
    for (const std::string& mark : marks_.before_value) longest_ += mark.size() + max_number_length;
  }

  void write(std::span<const Forecast> forecasts) override {
    for (const Forecast& forecast : forecasts) {
      const std::string& label = label_of(forecast.series);
      char* out = put(file_.reserve(longest_ + label.size()), marks_.before_time);
      out = put(stamps_.write(out, forecast.time), label);
      out = write_decimal(out, forecast.duration.count());
      auto mark = marks_.before_value.begin();
      out = put_pit(put(out, *mark++), forecast.pit);
      const auto add = [&](std::optional<double> value) {
        out = put(out, *mark++);
        out = value ? write_number(out, *value) : put(out, marks_.absent);
      };
      add(forecast.log_score);
      add(forecast.next.mean());
      for (const double level : levels_) add(forecast.next.quantile(level));
      add(forecast.volatility());
      out = put(put(out, *mark), forecast.warmup ? "true" : "false");
      file_.commit(put(out, marks_.end));
    }
  }

 private:
  const std::string& label_of(const Series& series) {
    std::string& label = slot(labels_, series.index);
    if (label.empty()) label = marks_.label(series);
    return label;
  }

  OutputFile& file_;
  std::vector<double> levels_;
  Punctuation marks_;
  std::size_t longest_ = 64 + StampWriter::max_length + max_decimal_length;
  std::vector<std::string> labels_;
  StampWriter stamps_;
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
  const std::vector<std::string> names = value_names(levels);
  return std::make_unique<TextFormat>(
      file, std::move(levels),
      Punctuation{"", csv_label, std::vector<std::string>(names.size(), ","), "", "\n"});
}

std::unique_ptr<ForecastFormat> jsonl_format(OutputFile& file, std::vector<double> levels) {
  std::vector<std::string> keys = value_names(levels);
  for (std::string& key : keys) key = fmt::format(",\"{}\":", key);
  return std::make_unique<TextFormat>(
      file, std::move(levels),
      Punctuation{R"({"type":"forecast","time":")", json_label, keys, "null", "}\n"});
}

}  // namespace durcast::detail
