#include "latency/report.hpp"

#include <fmt/format.h>

#include <engine/core/json.hpp>

#include "report/chart.hpp"
#include "report/layout.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using detail::Json;
using detail::LatencyResult;
using detail::LatencySample;
using detail::Timings;

struct Level {
  const char* key;
  const char* label;
  double share;
};
constexpr Level levels[] = {{"p50_ns", "p50", 0.5},
                            {"p90_ns", "p90", 0.9},
                            {"p99_ns", "p99", 0.99},
                            {"p999_ns", "p99.9", 0.999},
                            {"max_ns", "max", 1}};
constexpr std::array<const char*, 3> stage_names = {"late_send", "transport", "handler"};

constexpr std::string_view method =
    "Times are in microseconds, from when an event was due to be sent until its forecast, for the "
    "events that end a spell. The empty handler gets the same events over the same transport.";

std::string_view name_of(const LatencyResult& result) {
  return detail::transport_names.at(static_cast<std::size_t>(result.options.transport));
}
std::string rate_text(double rate) { return grouped(static_cast<std::uint64_t>(rate)); }
double micros(const Timings& timings, double share) {
  return static_cast<double>(timings.percentile(share)) / 1000;
}

std::string micros_text(const Timings& timings, double share) {
  const double value = micros(timings, share);
  return timings.count() == 0 ? "-"
                              : fmt::format("{:.{}f}", value,
                                            value < 10    ? 2
                                            : value < 100 ? 1
                                                          : 0);
}

Json percentiles_json(const Timings& timings) {
  Json object = Json::object();
  for (const Level& level : levels) object[level.key] = timings.percentile(level.share);
  return object;
}

Json sample_json(const LatencySample& sample) {
  Json object = percentiles_json(sample.total);
  object.update({{"timed", sample.total.count()},
                 {"sent", sample.sent},
                 {"dropped", sample.dropped},
                 {"achieved_rate", sample.achieved_rate}});
  for (std::size_t stage = 0; stage < stage_names.size(); ++stage)
    object["stages"][stage_names.at(stage)] = percentiles_json(sample.stages.at(stage));
  return object;
}

void add_row(Table& table, std::vector<std::string> row, const LatencySample& sample) {
  for (const Level& level : levels) row.push_back(micros_text(sample.total, level.share));
  row.push_back(grouped(sample.dropped));
  row.resize(table.front().size());
  table.push_back(std::move(row));
}

Table results_table(std::span<const LatencyResult> results) {
  Table table = {{"transport", "events/s", "handler"}};
  for (const Level& level : levels) table[0].emplace_back(level.label);
  table[0].insert(table[0].end(), {"dropped", "p50 ratio", "p90 ratio"});
  for (const LatencyResult& result : results) {
    const auto ratio = [&](double share) {
      const double baseline = micros(result.baseline.total, share);
      return baseline > 0 ? fmt::format("{:.2f}", micros(result.engine.total, share) / baseline)
                          : "-";
    };
    add_row(table, {std::string(name_of(result)), rate_text(result.options.rate), "engine"},
            result.engine);
    table.back().rbegin()[1] = ratio(0.5);
    table.back().back() = ratio(0.9);
    add_row(table, {"", "", "empty"}, result.baseline);
  }
  return table;
}

std::vector<std::string> latency_cautions(std::span<const LatencyResult> results) {
  std::vector<std::string> lines;
  for (const LatencyResult& result : results) {
    constexpr std::size_t enough_for_p99 = 1000;
    if (const std::size_t timed = result.engine.total.count(); timed < enough_for_p99) {
      lines.push_back(fmt::format(
          "{} at {} timed only {} events, too few for the tail: give a longer --duration.",
          name_of(result), rate_text(result.options.rate), timed));
    }
    // An empty handler with a slower median than this points to busy cores.
    constexpr int slow_baseline_micros = 500;
    if (micros(result.baseline.total, 0.5) > slow_baseline_micros) {
      lines.push_back(fmt::format("{} at {} was slow even when empty: are the cores busy?",
                                  name_of(result), rate_text(result.options.rate)));
    }
    if (result.rate_met()) continue;
    lines.push_back(fmt::format(
        "{} did not meet {} events a second: it reached {} with the engine, and {} empty.",
        name_of(result), rate_text(result.options.rate), rate_text(result.engine.achieved_rate),
        rate_text(result.baseline.achieved_rate)));
  }
  return lines;
}

Points curve_of(const Timings& timings) {
  Points points;
  for (int step = 0; 2 * std::pow(1.15, step) <= static_cast<double>(timings.count()); ++step) {
    const double one_in = 2 * std::pow(1.15, step);
    points.push_back({one_in, std::max(micros(timings, 1 - 1 / one_in), 0.001)});
  }
  return points;
}

std::string case_html(const LatencyResult& result) {
  Table stages = {{"stage", "p50", "p90", "p99", "empty"}};
  for (std::size_t stage = 0; stage < stage_names.size(); ++stage) {
    static constexpr std::array<const char*, 3> labels = {"late send", "transport", "handler"};
    const Timings& own = result.engine.stages.at(stage);
    stages.push_back({labels.at(stage), micros_text(own, 0.5), micros_text(own, 0.9),
                      micros_text(own, 0.99), micros_text(result.baseline.stages.at(stage), 0.5)});
  }
  const Scale tail{"one event in this many is slower", Scale::Kind::log};
  const Scale time{"µs", Scale::Kind::log};
  Chart by_stage("By stage", tail, time);
  for (std::size_t stage = 0; stage < stage_names.size(); ++stage) {
    by_stage.line(curve_of(result.engine.stages.at(stage)),
                  std::array{"faint", "guide", "line"}.at(stage));
  }
  return fmt::format(
      R"(<h3>{}, {} events a second</h3><div class="figures">{}{}<div class="tables">{}</div></div>)",
      name_of(result), rate_text(result.options.rate),
      Chart("Percentiles", tail, time)
          .line(curve_of(result.baseline.total), "guide")
          .line(curve_of(result.engine.total))
          .figure("The engine is solid, and the empty handler dashed. At 100 is p99."),
      by_stage.figure(
          "The handler is solid, the transport dashed, and the wait from due to sent dotted."),
      table_html(stages, 1, "In µs, with the empty handler's p50"));
}

std::string end_to_end_sentence(const LatencyFindings& findings,
                                const detail::EndToEndResult& result) {
  const auto& [run, baseline] = result;
  return fmt::format(
      "From a row on a TCP socket to its line on standard output, '{}' takes {} µs at the median: "
      "{:.2f} times as long as 'cat'. {} simulated ticks were timed, one at a time.",
      findings.command, micros_text(run, 0.5),
      micros(run, 0.5) / std::max(micros(baseline, 0.5), 0.001), grouped(run.count()));
}

Table end_to_end_table(const detail::EndToEndResult& result) {
  Table table = {{"program"}, {"run"}, {"cat"}};
  for (const Level& level : levels) {
    table[0].emplace_back(level.label);
    table[1].push_back(micros_text(result.run, level.share));
    table[2].push_back(micros_text(result.baseline, level.share));
  }
  return table;
}

}  // namespace

std::string latency_json(const LatencyFindings& findings) {
  Json rows = Json::array();
  for (const LatencyResult& result : findings.results) {
    rows.push_back({{"transport", name_of(result)},
                    {"rate", static_cast<std::uint64_t>(result.options.rate)},
                    {"rate_met", result.rate_met()},
                    {"busy_poll", result.options.busy_poll},
                    {"engine", sample_json(result.engine)},
                    {"baseline", sample_json(result.baseline)}});
  }
  Json end_to_end;
  if (const auto& result = findings.end_to_end) {
    end_to_end = {{"timed", result->run.count()},
                  {"run", percentiles_json(result->run)},
                  {"baseline", percentiles_json(result->baseline)}};
  }
  return Json{{"end_to_end", end_to_end}, {"results", rows}}.dump(2) + '\n';
}

std::string latency_text(const LatencyFindings& findings) {
  std::string text;
  if (findings.end_to_end)
    text = fmt::format("{}\n\n{}", wrapped(end_to_end_sentence(findings, *findings.end_to_end), ""),
                       aligned(end_to_end_table(*findings.end_to_end), 1));
  if (findings.results.empty()) return text;
  text += fmt::format("{}{}\n\n{}\n", text.empty() ? "" : "\n",
                      wrapped("The engine alone: " + findings.subject, ""),
                      aligned(results_table(findings.results), 1));
  for (const std::string& line : latency_cautions(findings.results)) text += line + '\n';
  return text + wrapped(method, "") + '\n';
}

std::string latency_page(const LatencyFindings& findings) {
  Page page("latency", "From tick to forecast");
  std::string answer;
  if (const auto& result = findings.end_to_end) {
    answer = paragraph("", end_to_end_sentence(findings, *result));
    page.add_section(
        "End to end",
        table_html(end_to_end_table(*result), 1, "In µs") +
            figure_grid(Chart("Percentiles", {"one event in this many is slower", Scale::Kind::log},
                              {"µs", Scale::Kind::log})
                            .line(curve_of(result->baseline), "guide")
                            .line(curve_of(result->run))
                            .figure("run is solid, and cat dashed. At 100 is p99.")));
  }
  if (!findings.results.empty()) {
    const LatencyResult& first = findings.results.front();
    answer += paragraph(
        "",
        fmt::format("The engine alone takes {} µs at the median, through {} at {} events a second.",
                    micros_text(first.engine.total, 0.5), name_of(first),
                    rate_text(first.options.rate)));
    std::string html = paragraph("", findings.subject) + paragraph("soft", method) +
                       table_html(results_table(findings.results), 1);
    for (const LatencyResult& result : findings.results) html += case_html(result);
    page.add_section("The engine alone", html);
  }
  for (const std::string& line : latency_cautions(findings.results))
    answer += paragraph("caution", line);
  page.set_answer(answer, {});
  return page.finish();
}

}  // namespace durcast::cli
