#include "report/horizons.hpp"

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "report/chart.hpp"
#include "report/time_axis.hpp"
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

/// −1 if durcast's loss is significantly the lower, 1 if it is the higher, and 0 for a tie.
int outcome_of(const TestResult& test) {
  constexpr double significance_level = 0.05;
  return !(test.p < significance_level) ? 0 : test.statistic < 0 ? -1 : 1;
}

std::string result_word(std::optional<int> outcome) {
  return !outcome ? "-" : outcome == 0 ? "a tie" : outcome < 0 ? "better" : "worse";
}

Table horizon_table(const HorizonResult& result) {
  Table table = {{"forecast", "against", "result", "level", "QLIKE", "DM", "DM p"}};
  for (const auto& [name, score] : {std::pair{"volatility", &result.variance},
                                    {"trades", &result.trades},
                                    {"volume", &result.volume}}) {
    if (!*score) continue;
    const QuantityScore& own = **score;
    for (const auto& [benchmark, half_life, qlike, comparison] : own.benchmarks) {
      const TestResult& test = comparison.robust;
      table.push_back(
          {name,
           detail::upper_case(benchmark) + (half_life ? fmt::format(" {:g} s", *half_life) : ""),
           result_word(outcome_of(test)), fmt::format("{:.2f}", own.level),
           fmt::format("{:+.3f}", own.qlike - qlike), fmt::format("{:+.2f}", test.statistic),
           p_cell(test.p)});
    }
  }
  return table;
}

/// The point forecasts, and then the quantiles' losses and their coverage if any were scored.
std::vector<Table> horizon_tables(const HorizonResult& result) {
  Table losses = {{"quantiles of", "against", "result", "pinball", "DM", "DM p"}};
  Table coverage = {{"quantiles of", "level", "below", "share p", "independence p"}};
  for (std::size_t target = 0; target < horizon_targets.size(); ++target) {
    const std::optional<QuantileScore>& score = result.quantiles.at(target);
    if (!score) continue;
    const std::string name(horizon_targets.at(target).name);
    for (const auto& [rival, pinball, comparison] : score->rivals) {
      const TestResult& test = comparison.robust;
      losses.push_back({name, rival, result_word(outcome_of(test)),
                        fmt::format("{:.3f}", score->pinball / pinball),
                        fmt::format("{:+.2f}", test.statistic), p_cell(test.p)});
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

std::size_t text_columns_of(const Table& table) { return table[0][2] == "result" ? 3 : 1; }

/// The level of the volatility, and how it did against each benchmark.
std::string volatility_headline(const HorizonResult& result) {
  std::vector<std::string> parts;
  for (const QuantityScore score = result.variance.value_or(QuantityScore{});
       const BenchmarkScore& rival : score.benchmarks) {
    const int outcome = outcome_of(rival.comparison.robust);
    parts.push_back(fmt::format("{} {}",
                                outcome == 0  ? "ties with"
                                : outcome < 0 ? "beats"
                                              : "loses to",
                                detail::upper_case(rival.name)));
  }
  return result.on_clock.verdict() +
         (parts.empty() ? "" : fmt::format(" It {}.", fmt::join(parts, " and ")));
}

std::string path_figure(const HorizonResult& result, const Market& market) {
  if (result.path.empty()) return {};
  Points forecast;
  Points realised;
  std::vector<Time> times;
  for (const HorizonResult::PathPoint& point : result.path) {
    const double x = static_cast<double>(forecast.size()) + 0.5;
    times.push_back(point.time);
    forecast.push_back({x, 1e4 * point.forecast});
    realised.push_back({x, 1e4 * point.realised});
  }
  return Chart("Forecast and realised volatility through time",
               TimeAxis(detail::Zone(market.zone), times.front(), times.back()).even_scale(times),
               {"bp per √s", Scale::Kind::linear, true}, true)
      .dots(std::move(realised))
      .line(std::move(forecast))
      .figure(
          "The line is the forecast, and the dots are from the returns over the horizons that "
          "followed. Each is a mean over neighbouring forecasts. Closed hours are left out.");
}

std::string horizon_html(const HorizonResult& result, const Market& market) {
  if (!result.failure.empty())
    return paragraph("soft", "This horizon was not tested: " + result.failure + '.');
  std::string tables;
  for (const Table& table : horizon_tables(result))
    tables += table_html(table, text_columns_of(table));
  return paragraph(result.on_clock.is_off() ? "caution" : "verdict", volatility_headline(result)) +
         paragraph("soft", horizon_split_text(result)) + figure_grid(path_figure(result, market)) +
         R"(<div class="tables">)" + tables + "</div>";
}

std::optional<int> volatility_outcome(const HorizonResult& result, std::string_view benchmark) {
  for (const QuantityScore score = result.variance.value_or(QuantityScore{});
       const BenchmarkScore& rival : score.benchmarks) {
    if (rival.name == benchmark) return outcome_of(rival.comparison.robust);
  }
  return {};
}

}  // namespace

std::string horizons_text(std::span<const HorizonResult> results) {
  std::string text;
  for (const HorizonResult& result : results) {
    if (!result.failure.empty()) continue;
    text +=
        fmt::format("{}\n{}\n\n{}\n\n", result.title(), wrapped(horizon_split_text(result), "  "),
                    wrapped(volatility_headline(result), "  "));
    for (const Table& table : horizon_tables(result))
      text += aligned(table, text_columns_of(table)) + '\n';
  }
  return text.empty() ? text : text + wrapped(horizon_legend, "") + '\n';
}

std::string horizons_answer(std::span<const HorizonResult> results) {
  const auto count = [&](const auto& test) {
    return grouped(std::ranges::count_if(
        results, [&](const HorizonResult& one) { return one.failure.empty() && test(one); }));
  };
  if (results.empty()) return {};
  if (results.size() == 1 && results[0].failure.empty())
    return paragraph("", results[0].title() + ": " + volatility_headline(results[0]));
  return paragraph(
      "", fmt::format("Of {} horizons tested, volatility is at the right level in {}. It beats "
                      "EWMA in {} and HAR in {}, and loses to either in {}.",
                      count([](const auto& /*one*/) { return true; }), count([](const auto& one) {
                        return one.on_clock.can_be_judged() && !one.on_clock.is_off();
                      }),
                      count([](const auto& one) { return volatility_outcome(one, "ewma") == -1; }),
                      count([](const auto& one) { return volatility_outcome(one, "har") == -1; }),
                      count([](const auto& one) {
                        return volatility_outcome(one, "ewma") == 1 ||
                               volatility_outcome(one, "har") == 1;
                      })));
}

void add_horizons(Page& page, std::span<const HorizonResult> results, const Market& market) {
  constexpr std::size_t room = 700'000;
  Table table = {{"volatility of", "against EWMA", "against HAR", "level"}};
  for (const HorizonResult& result : results) {
    table.push_back({result.title(), result_word(volatility_outcome(result, "ewma")),
                     result_word(volatility_outcome(result, "har")),
                     result.variance ? fmt::format("{:.2f}", result.variance->level) : "-"});
  }
  page.add_series(
      "Horizons", std::move(table), 3, horizon_legend,
      [&](std::size_t row) { return horizon_html(results[row], market); }, room);
}

}  // namespace durcast::cli
