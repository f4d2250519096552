#include <fmt/format.h>

#include <engine/core/json.hpp>
#include <engine/core/other_records.hpp>

namespace durcast::detail {
namespace {

Json json_of(auto value) { return value; }
Json json_of(std::optional<double> value) { return or_null(value); }
Json json_of(std::optional<Time> time) { return time ? Json(to_string(*time)) : Json(); }

void add_correlogram(Json& object, const Correlogram& correlogram, const std::string& suffix) {
  object["acf" + suffix] = correlogram.values;
  object["significant_acs" + suffix] = correlogram.significant;
  add_test(object, "ljung_box" + suffix, correlogram.ljung_box);
}

}  // namespace

std::string quantile_name(double level) {
  std::string digits = fmt::format("{:.12f}", level).substr(2);
  while (digits.size() > 2 && digits.back() == '0') digits.pop_back();
  return "q" + digits;
}

void add_fit(Json& object, const Fit& fit) {
  object["model"] = fit.spec.name;
  if (fit.n > 0) {
    object["n"] = fit.n;
    object["loglik"] = fit.loglik;
    object["aic"] = fit.aic();
    object["bic"] = fit.bic();
    object["converged"] = fit.converged;
    object["stationary"] = fit.stationary;
    object["mean_ratio"] = or_null(fit.mean_ratio);
    object["at_boundary"] = fit.at_boundary;
    if (!fit.fixed.empty()) object["fixed"] = fit.fixed;
    if (fit.estimator == Estimator::mcml) object["estimator"] = "mcml";
  }
  Json parameters = Json::object();
  Json errors = Json::object();
  for (std::size_t i = 0; i < fit.spec.parameters.size(); ++i) {
    const Parameter& parameter = fit.spec.parameters[i];
    parameters[parameter.name] = parameter.value;
    if (i < fit.std_errors.size()) errors[parameter.name] = or_null(fit.std_errors[i]);
  }
  object["params"] = std::move(parameters);
  object["std_errors"] = std::move(errors);
}

void add_horizon(Json& object, const HorizonForecast& forecast, std::span<const double> levels) {
  for_each_field(
      forecast, levels, [&](const char* name, auto value) { object[name] = json_of(value); },
      [&](std::string_view target, double level, std::optional<double> value) {
        object[std::string(target) + '_' + quantile_name(level)] = or_null(value);
      });
}

void add_clock_check(Json& object, const ClockCheck& check) {
  object["clock_seconds"] = check.seconds;
  object["clock_forecast_variance"] = check.forecast_variance;
  object["clock_realised_variance"] = check.realised_variance;
  object["volatility_level"] = or_null(check.level());
  object["volatility_verdict"] = check.verdict();
}

void add_test(Json& object, const std::string& name, const TestResult& test) {
  object[name] = test.statistic;
  object[name + "_p"] = test.p;
}

void add_report(Json& object, const DiagnosticsReport& report, const std::string& verdict) {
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
  object["verdict"] = verdict;
}

}  // namespace durcast::detail
