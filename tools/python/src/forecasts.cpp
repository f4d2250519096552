#include <algorithm>
#include <cmath>
#include <limits>

#include "module.hpp"

namespace durcast::python {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

using Function = double (*)(const Forecast&, const Distribution&, double);

template <double (Distribution::*method)(double) const>
double of_wait(const Forecast& /*forecast*/, const Distribution& wait, double at) {
  return (wait.*method)(at);
}

double checked_quantile(const Forecast& /*forecast*/, const Distribution& wait, double level) {
  return wait.quantile(checked_level(level));
}

Function function_named(std::string_view name) {
  static constexpr std::pair<std::string_view, Function> all[] = {
      {"quantile", checked_quantile},
      {"cdf", of_wait<&Distribution::cdf>},
      {"pdf", of_wait<&Distribution::pdf>},
      {"log_pdf", of_wait<&Distribution::log_pdf>},
      {"survival", of_wait<&Distribution::survival>},
      {"hazard", of_wait<&Distribution::hazard>},
      {"mean", [](const Forecast&, const Distribution& wait,
                  double) { return wait.mean().value_or(not_a_number); }},
      {"volatility_after", [](const Forecast& forecast, const Distribution&, double seconds) {
         return forecast.volatility_after(seconds).value_or(not_a_number);
       }}};
  for (const auto& [known, function] : all) {
    if (known == name) return function;
  }
  throw std::invalid_argument("unknown function " + std::string(name));
}

double apply(Function function, const Forecast& forecast, double at, double waited) {
  if (waited < 0 || std::isinf(waited))
    throw std::invalid_argument("the time waited is a finite number of seconds, from 0");
  if (std::isnan(at) || std::isnan(waited)) return not_a_number;
  return waited == 0 ? function(forecast, forecast.next, at)
                     : function(forecast, forecast.next.after(waited), at);
}

double evaluate(const KeptForecast& kept, std::string_view name, double at, double waited) {
  return apply(function_named(name), kept.forecast, at, waited);
}

void evaluate_many(const KeptForecast& kept, std::string_view name, PyObject* values,
                   PyObject* waits) {
  constexpr std::size_t between_signal_checks = 4096;
  const Function function = function_named(name);
  const BufferView in_and_out(values, PyBUF_WRITABLE);
  const BufferView waited_view(waits);
  const auto at = in_and_out.items<double>();
  const auto waited = waited_view.items<const double>();
  if (waited.size() != at.size()) throw std::invalid_argument("the arrays differ in length");
  for (std::size_t i = 0; i < at.size(); check_signals()) {
    std::optional<WithoutGil> released;
    if (at.size() > between_signal_checks) released.emplace();
    for (const std::size_t end = std::min(at.size(), i + between_signal_checks); i < end; ++i)
      at[i] = apply(function, kept.forecast, at[i], waited[i]);
  }
}

Object forecast_fields(const KeptForecast& kept) {
  const Forecast& forecast = kept.forecast;
  const Series& series = forecast.series;
  return tuple_of(forecast.time.time_since_epoch().count(), series.symbol.name(), series.stream,
                  series.model, to_seconds(forecast.duration), forecast.pit, forecast.log_score,
                  forecast.volatility(), forecast.warmup);
}

Object forecast_at(const KeptForecasts& kept, std::int64_t place) {
  return make_handle<KeptForecast>(kept.forecasts.at(place), kept.owner);
}

}  // namespace

double checked_level(double level) {
  if (level < 0 || level > 1) throw std::invalid_argument("a quantile's level is between 0 and 1");
  return level;
}

Functions forecast_functions() {
  return {define<evaluate>("evaluate"), define<evaluate_many>("evaluate_many"),
          define<forecast_fields>("forecast_fields"), define<forecast_at>("forecast_at")};
}

}  // namespace durcast::python
