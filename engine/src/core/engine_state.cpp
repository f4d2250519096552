#include "core/engine_state.hpp"

#include <stdexcept>

#include "core/volatility/horizon_schedule.hpp"

namespace durcast::detail {
namespace {

std::vector<std::unique_ptr<Encoder>> encoders_of(const RecordOutlet* outlet) {
  return outlet != nullptr ? outlet->make_encoders() : std::vector<std::unique_ptr<Encoder>>();
}

bool takes_others(const RecordOutlet* outlet) {
  return outlet != nullptr && outlet->takes_other_records();
}

}  // namespace

EngineState::EngineState(const ModelSet& models, Callbacks callbacks, EngineOptions given_options,
                         RecordOutlet* outlet)
    : options(std::move(given_options)),
      reports_diagnostics(callbacks.on_diagnostics || takes_others(outlet)),
      gate(models.market, options.selection),
      rules{.silence = SilenceRules(options),
            .waiting_every =
                callbacks.on_waiting || takes_others(outlet) ? options.waiting_every : Duration{},
            .horizon_step = checked_horizon_step(options),
            .wanted = {.forecasts = callbacks.on_forecast || !encoders_of(outlet).empty(),
                       .horizons = callbacks.on_horizon || outlet != nullptr,
                       .diagnostics_every = reports_diagnostics ? options.diagnostics_every : 0}},
      plans(models, options.quantiles, encoders_of(outlet)),
      pipeline(std::move(callbacks), outlet, rules, options.horizons.size(), gate.counts),
      roster(
          options, rules, plans, gate, pipeline,
          [this](SymbolEngine& symbol) { load_saved(symbol); },
          [this](SymbolEngine& symbol) { expire(symbol); }) {
  // Bad options are refused now, and not at a symbol's first event.
  const Diagnostics window(options.window);
  const ChangeDetector detector(options.false_alarm_spells);
  if (options.threads > EngineOptions::max_threads)
    throw std::invalid_argument("there may be up to 256 threads");
  if (options.threads > 0) pipeline.use_threads(std::make_shared<ShardThreads>(options.threads));
}

void EngineState::load_saved(SymbolEngine& symbol) {
  learnt_horizons.load(symbol);
  load_unused_parts(symbol);
}

void EngineState::expire(SymbolEngine& symbol) {
  if (snapshot) snapshot->save_symbol(symbol.symbol);
  if (symbol.silence.wait.raised()) pipeline.report({}, symbol.silence_alarm(watch.time(), false));
}

void EngineState::refuse_from_callback() const {
  if (pipeline.delivering())
    throw std::logic_error("a callback cannot push to its own engine, or advance it");
}

std::vector<StreamForecaster*> EngineState::forecasters() {
  pipeline.flush();
  std::vector<StreamForecaster*> all(plans.models().streams.size());
  for (SymbolEngine& symbol : roster.all()) {
    for (std::size_t i = 0; i < symbol.streams.size(); ++i)
      all[plans.places_of(symbol.symbol)[i]] = &symbol.streams[i].forecaster;
  }
  return all;
}

void EngineState::begin_snapshot(const std::vector<bool>* wanted) {
  snapshot.emplace(*this, wanted);
  pipeline.before_timers = [this](Symbol symbol) { snapshot->save_symbol(symbol); };
}

}  // namespace durcast::detail
