#include "report/horizons.hpp"

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "report/chart.hpp"
#include "report/layout.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::string_view horizon_legend =
    "QLIKE is durcast's loss less the benchmark's, so negative is better, and DM p tests whether "
    "that could be chance. Level is the mean forecast over the mean realised, which for volatility "
    "is the squared return over the whole horizon. Its QLIKE is of ups and downs alone. The "
    "benchmarks were fitted on the training part. Quantiles are scored on horizons that do not "
    "overlap. Pinball is durcast's loss over the rival's, so below 1 is better. Below is the share "
    "of "
    "the outcomes under a quantile, and Christoffersen's tests ask whether that share is right and "
    "whether they come independently.";

std::string horizon_split_text(const HorizonResult& result) {
  return fmt::format("Tested on {}, from {} to {}.", counted(result.test_count, "forecast"),
                     to_string(result.test_from), to_string(result.test_to));
}

std::string result_word(const TestResult& test) {
  return test.p >= 0.05 ? "a tie" : test.statistic < 0 ? "better" : "worse";
}

Table horizon_table(const HorizonResult& result) {
  Table table = {{"forecast", "level", "against", "QLIKE", "DM", "DM p", "result"}};
  for (const auto& [name, score] : {std::pair{"volatility", &result.variance},
                                    {"trades", &result.trades},
                                    {"volume", &result.volume}}) {
    if (!*score) continue;
    const QuantityScore& own = **score;
    for (const auto& [benchmark, half_life, qlike, comparison] : own.benchmarks) {
      const TestResult& test = comparison.robust;
      table.push_back(
          {name, fmt::format("{:.2f}", own.level),
           detail::upper_case(benchmark) + (half_life ? fmt::format(" {:g} s", *half_life) : ""),
           fmt::format("{:+.3f}", own.qlike - qlike), fmt::format("{:+.2f}", test.statistic),
           p_cell(test.p), result_word(test)});
    }
  }
  return table;
}

/// The point forecasts, and then the quantiles' losses and their coverage if any were scored.
std::vector<Table> horizon_tables(const HorizonResult& result) {
  Table losses = {{"quantiles of", "against", "pinball", "DM", "DM p", "result"}};
  Table coverage = {{"quantiles of", "level", "below", "share p", "independence p"}};
  for (std::size_t target = 0; target < horizon_targets.size(); ++target) {
    const std::optional<QuantileScore>& score = result.quantiles.at(target);
    if (!score) continue;
    const std::string name(horizon_targets.at(target).name);
    for (const auto& [rival, pinball, comparison] : score->rivals) {
      const TestResult& test = comparison.robust;
      losses.push_back({name, rival, fmt::format("{:.3f}", score->pinball / pinball),
                        fmt::format("{:+.2f}", test.statistic), p_cell(test.p), result_word(test)});
    }
    for (const IntervalTest& test : score->coverage) {
      coverage.push_back({name, fmt::format("{:g}%", 100 * test.high),
                          fmt::format("{:.1f}%", 100 * test.coverage), p_cell(test.unconditional.p),
                          p_cell(test.independence.p)});
    }
  }
  if (losses.size() == 1) return {horizon_table(result)};
  return {horizon_table(result), losses, coverage};
}

std::string path_figure(const HorizonResult& result) {
  Points forecast;
  Points realised;
  for (const HorizonResult::PathPoint& point : result.path) {
    forecast.push_back({point.hours, 1e4 * point.forecast});
    realised.push_back({point.hours, 1e4 * point.realised});
  }
  return Chart("Forecast and realised volatility through time",
               {"hours of open market in the test part"}, {"bp per √s", Scale::Kind::linear, true},
               true)
      .dots(std::move(realised))
      .line(std::move(forecast))
      .figure(
          "The line is the forecast, and the dots are from the returns over the horizons that "
          "followed. Each is "
          "a mean over neighbouring forecasts.");
}

}  // namespace

std::string horizons_text(std::span<const HorizonResult> results) {
  std::string text;
  for (const HorizonResult& result : results) {
    if (!result.failure.empty()) continue;
    text +=
        fmt::format("{}\n{}\n\n{}\n\n", result.title(), wrapped(horizon_split_text(result), "  "),
                    wrapped(result.on_clock.verdict(), "  "));
    for (const Table& table : horizon_tables(result)) text += aligned(table, 0) + '\n';
  }
  return text.empty() ? text : text + wrapped(horizon_legend, "") + '\n';
}

std::string horizons_html(std::span<const HorizonResult> results, std::size_t room) {
  std::string html;
  for (const HorizonResult& result : results) {
    if (html.size() > room) {
      html += paragraph("soft",
                        "The remaining horizons are left out to keep this file small. Choose with "
                        "--symbol, or use --json.");
      break;
    }
    html += fmt::format("<h2>{}</h2>\n", escaped(result.title()));
    if (!result.failure.empty()) {
      html += paragraph("soft", "This horizon was not tested: " + result.failure + '.');
      continue;
    }
    html += paragraph(result.on_clock.is_off() ? "caution" : "answer", result.on_clock.verdict()) +
            paragraph("soft", horizon_split_text(result));
    for (const Table& table : horizon_tables(result)) html += table_html(table, "");
    html += R"(<div class="figures">)" + path_figure(result) + "</div>\n";
  }
  return html.empty() ? html : html + paragraph("soft", horizon_legend);
}

}  // namespace durcast::cli
