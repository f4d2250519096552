#include "forecast_arguments.hpp"

#include <engine/service/record_format.hpp>
#include <feeds/address.hpp>

#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t default_live_symbols = 100'000;

}  // namespace

std::vector<Option> ForecastArguments::options(EngineOptions& engine) {
  return {
      {"--models", &models, "FILE", "A saved model file (default: start 'adaptive' cold)"},
      {"--model", &cold_models, "MODEL", "Start this cold: adaptive or adaptive-linear (repeats)"},
      {"--max-symbols", &max_symbols, "N",
       "Symbols that may start cold (default 100000 on live feeds)"},
      {"--quantiles", &quantiles, "LEVELS", "The quantiles to write (default 0.05,0.5,0.95)"},
      {"--window", &engine.window, "N", "Spells in the rolling diagnostics (default 1000)"},
      {"--diagnostics-every", &engine.diagnostics_every, "N",
       "Spells between diagnostics records (default 1000; 0: only at the end)"},
      {"--false-alarm-spells", &false_alarms, "N",
       "The least mean spells between false alarms (default 100000)"},
      {"--silence-floor", &silence_floor, "TIME",
       "No shorter silence raises an alarm (default 1s)"},
      {"--waiting-every", &waiting_every, "TIME",
       "In a long spell, write a waiting record this often"},
      {"--resolution", &resolution, "TIME", "Override the clock's tick; 0 is continuous time"},
      {"--seed", &engine.seed, "N", "Seeds each PIT's draw within its clock cell (default 1)"}};
}

std::vector<Option> ForecastArguments::volatility_options() {
  return {
      {"--horizon", &horizons, "TIME|close",
       "Forecast returns, trades and volume this far ahead, or to the close (repeats)"},
      {"--horizon-every", &horizon_every, "TIME",
       "The step of those forecasts (default: the shortest horizon)"},
      {"--volatility", &volatility, "BASIS", "clock (default), or moves for the papers' formula"}};
}

void ForecastArguments::apply(const InputOptions& input, EngineOptions& engine) const {
  engine.false_alarm_spells = false_alarms.value_or(engine.false_alarm_spells);
  engine.waiting_every = waiting_every.value_or(Duration{});
  engine.silence_floor = silence_floor.value_or(engine.silence_floor);
  if (!quantiles.empty()) engine.quantiles = parse_quantiles(quantiles);
  detail::check_quantiles(engine.quantiles);
  engine.selection = input.selection;
  engine.keep_bad_prints = input.keep_bad_prints;
  engine.horizons = parse_horizons(horizons);
  if (horizon_every == Duration{}) throw std::invalid_argument("`horizon_every` must be positive");
  engine.horizon_every = horizon_every.value_or(Duration{});
  if (volatility != "clock" && volatility != "moves")
    throw std::invalid_argument("`volatility` is clock or moves");
  engine.volatility = volatility == "clock" ? VolatilityBasis::clock : VolatilityBasis::moves;
  if (std::ranges::any_of(input.paths, detail::is_live_address))
    engine.max_new_symbols = default_live_symbols;
  if (max_symbols > 0) engine.max_new_symbols = max_symbols;
}

}  // namespace durcast::cli
