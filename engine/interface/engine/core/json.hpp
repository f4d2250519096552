#pragma once

#include <optional>
#include <span>

#include <nlohmann/json.hpp>

#include <durcast/engine/horizon.hpp>
#include <durcast/models/diagnostics.hpp>
#include <durcast/models/fit.hpp>

namespace durcast::detail {

using Json = nlohmann::ordered_json;

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// Adds the fields that `fit --json` and the model file share.
void add_fit(Json& object, const Fit& fit);
/// Adds the horizon, its three forecasts, `warmup`, `until` and the quantiles.
void add_horizon(Json& object, const HorizonForecast& forecast, std::span<const double> levels);
/// Adds the `clock_…` sums, `volatility_level` and `volatility_verdict`.
void add_clock_check(Json& object, const ClockCheck& check);
/// Adds NAME and NAME_p.
void add_test(Json& object, const std::string& name, const TestResult& test);
/// Adds every statistic but the count.
void add_report(Json& object, const DiagnosticsReport& report, const std::string& verdict);

}  // namespace durcast::detail
