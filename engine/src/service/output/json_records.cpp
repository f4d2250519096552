#include <engine/core/json.hpp>
#include <engine/service/record_format.hpp>

#include "service/output/fields.hpp"
#include "service/output/number_text.hpp"

namespace durcast::detail {
namespace {

Json record(std::string_view type, Time time, const Series& series) {
  return {{"type", type},
          {"time", to_string(time)},
          {"symbol", series.symbol.name()},
          {"stream", series.stream},
          {"model", series.model}};
}

void add_reports(Json& line, const DiagnosticsSnapshot& snapshot, const auto& verdict_on) {
  const auto add = [&](const char* name, const DiagnosticsReport& report) {
    line[name]["n"] = report.n;
    add_report(line[name], report, verdict_on(report));
  };
  add("rolling", snapshot.rolling());
  add("cumulative", snapshot.cumulative());
}

Json record_json(const SeriesDiagnostics& diagnostics) {
  Json line = record("diagnostics", diagnostics.time, diagnostics.series);
  line["spells"] = diagnostics.spells;
  line["final"] = diagnostics.final;
  line["clamps"] = diagnostics.clamps;
  line["alarms"] = diagnostics.alarms;
  line["alarm_raised"] = diagnostics.alarm.has_value();
  line["resolution"] = to_seconds(diagnostics.resolution);
  if (diagnostics.realised_variance > 0) {
    line["forecast_variance"] = diagnostics.forecast_variance;
    line["realised_variance"] = diagnostics.realised_variance;
    add_clock_check(line, diagnostics.on_clock);
  }
  add_reports(line, diagnostics.snapshot, [](const auto& report) { return verdict(report); });
  return line;
}

Json record_json(const HorizonDiagnostics& diagnostics) {
  Json line = {{"type", "horizon_diagnostics"},
               {"time", to_string(diagnostics.time)},
               {"symbol", diagnostics.symbol.name()},
               {"horizon", or_null(horizon_seconds(diagnostics.horizon))},
               {"target", diagnostics.target},
               {"final", diagnostics.final}};
  add_reports(line, diagnostics.snapshot,
              [&diagnostics](const auto& report) { return diagnostics.verdict(report); });
  return line;
}

Json record_json(const Alarm& alarm) {
  Json line = record("alarm", alarm.time, alarm.series);
  line.update({{"state", alarm.raised ? "raised" : "cleared"},
               {"cause", to_string(alarm.cause)},
               {"spell", alarm.spell},
               {"message", alarm.message()}});
  if (alarm.cause == AlarmCause::silence) line["waited"] = to_seconds(alarm.waited);
  return line;
}

Json record_json(const Waiting& waiting, std::span<const double> levels) {
  Json line = record("waiting", waiting.time, waiting.series);
  line["waited"] = to_seconds(waiting.waited);
  const Distribution remaining = waiting.remaining();
  for (const double level : levels) line[quantile_name(level)] = remaining.quantile(level);
  line.update({{"hazard", waiting.hazard()},
               {"volatility", or_null(waiting.volatility())},
               {"survival", waiting.survival()},
               {"warmup", waiting.warmup}});
  return line;
}

Json record_json(const HorizonForecast& forecast, std::span<const double> levels) {
  Json line = {
      {"type", "horizon"}, {"time", to_string(forecast.time)}, {"symbol", forecast.symbol.name()}};
  add_horizon(line, forecast, levels);
  return line;
}

Json record_json(const Event& gap) {
  return {{"type", "gap"},
          {"time", to_string(gap.time)},
          {"symbol", gap.symbol.name()},
          {"cause", to_string(gap.cause)}};
}

}  // namespace

std::string json_line(const OtherRecord& other, std::span<const double> levels) {
  const auto json = [levels](const auto* one) {
    if constexpr (requires { record_json(*one, levels); }) {
      return record_json(*one, levels);
    } else {
      return record_json(*one);
    }
  };
  return std::visit(json, other).dump() + '\n';
}

std::string record_number(double value) {
  std::array<char, max_number_length> text{};
  return {text.data(), write_number(text.data(), value)};
}

std::string json_string(std::string_view text) { return Json(text).dump(); }

}  // namespace durcast::detail
