#include <engine/core/json.hpp>

#include "service/output/formats.hpp"

namespace durcast::detail {
namespace {

void add_correlogram(Json& object, const Correlogram& correlogram, const std::string& suffix) {
  object["acf" + suffix] = correlogram.values;
  object["significant_acs" + suffix] = correlogram.significant;
  add_test(object, "ljung_box" + suffix, correlogram.ljung_box);
}

Json record(std::string_view type, Time time, const Series& series) {
  return {{"type", type},
          {"time", to_string(time)},
          {"symbol", series.symbol.name()},
          {"stream", series.stream},
          {"model", series.model}};
}

}  // namespace

void add_failures(Json& list, const Json& where, std::span<const FitFailure> failures) {
  for (const auto& [model, reason] : failures)
    list.emplace_back(where).update({{"model", model}, {"reason", reason}});
}

void add_test(Json& object, const std::string& name, const TestResult& test) {
  object[name] = test.statistic;
  object[name + "_p"] = test.p;
}

void add_report(Json& object, const DiagnosticsReport& report) {
  object["log_score"] = report.mean_log_score;
  add_test(object, "chi2", report.uniformity);
  object["distance"] = report.distance;
  object["histogram"] = report.histogram;
  object["histogram_band"] = {report.band_low, report.band_high};
  object["acf_band"] = report.level.band;
  add_correlogram(object, report.level, "");
  add_correlogram(object, report.spread, "_squared");
  Json intervals = Json::array();
  for (const IntervalTest& test : report.intervals) {
    Json interval = {{"low", test.low}, {"high", test.high}, {"coverage", test.coverage}};
    add_test(interval, "unconditional", test.unconditional);
    add_test(interval, "independence", test.independence);
    intervals.push_back(std::move(interval));
  }
  object["intervals"] = std::move(intervals);
  const auto& errors = report.errors;
  object["bias"] = errors ? Json(errors->bias) : Json();
  object["rmse"] = errors ? Json(errors->rmse) : Json();
  object["mae"] = errors ? Json(errors->mae) : Json();
  object["correlation"] = errors ? or_null(errors->correlation) : Json();
  object["verdict"] = verdict(report);
}

std::string json_line(const SeriesDiagnostics& diagnostics) {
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
  }
  const auto add = [&line](const char* name, const DiagnosticsReport& report) {
    line[name]["n"] = report.n;
    add_report(line[name], report);
  };
  add("rolling", diagnostics.snapshot.rolling());
  add("cumulative", diagnostics.snapshot.cumulative());
  return line.dump() + '\n';
}

std::string json_line(const Alarm& alarm) {
  Json line = record("alarm", alarm.time, alarm.series);
  line.update({{"state", alarm.raised ? "raised" : "cleared"},
               {"cause", to_string(alarm.cause)},
               {"spell", alarm.spell},
               {"message", alarm.message()}});
  return line.dump() + '\n';
}

std::string json_line(const Waiting& waiting, std::span<const double> levels) {
  Json line = record("waiting", waiting.time, waiting.series);
  line["waited"] = to_seconds(waiting.waited);
  const Distribution remaining = waiting.remaining();
  for (const double level : levels) line[quantile_name(level)] = remaining.quantile(level);
  line.update({{"hazard", waiting.hazard()},
               {"volatility", or_null(waiting.volatility())},
               {"survival", waiting.survival()},
               {"warmup", waiting.warmup}});
  return line.dump() + '\n';
}

std::string json_line(const Event& gap) {
  const Json line = {{"type", "gap"},
                     {"time", to_string(gap.time)},
                     {"symbol", gap.symbol.name()},
                     {"cause", to_string(gap.cause)}};
  return line.dump() + '\n';
}

}  // namespace durcast::detail
