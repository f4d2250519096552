#include "core/engine_state.hpp"

#include <stdexcept>
#include <utility>

namespace durcast::detail {

EngineState::EngineState(const ModelSet& given_models, Callbacks given_callbacks,
                         const EngineOptions& given_options)
    : router(given_models.market, given_options.selection, given_options.keep_bad_prints),
      waiting(given_callbacks.on_waiting ? given_options.waiting_every : Duration{},
              router.hours()),
      horizons(checked_horizon_step(given_options), router.hours()),
      callbacks(std::move(given_callbacks)),
      options(given_options),
      models(given_models),
      pipeline(callbacks, options.diagnostics_every),
      silence(options, router.hours(), pipeline,
              [this](Symbol symbol) {
                if (snapshot) snapshot->save_symbol(symbol);
              }),
      learnt_horizons(*this) {
  // Bad options are refused now, and not at a symbol's first event.
  const Diagnostics window(options.window);
  const ChangeDetector detector(options.false_alarm_spells);
  for (const double level : options.quantiles) {
    if (!(level > 0 && level < 1))
      throw std::invalid_argument("quantiles must lie between 0 and 1");
  }
  for (const StreamModels& entry : models.new_symbols) const StreamPlan plan(entry, {}, 0);
  for (const StreamModels& entry : models.streams) add_plan(entry);
  shared_models.clear();
}

void EngineState::add_plan(const StreamModels& entry) {
  const StreamPlan& plan =
      plans.emplace_back(entry, options.quantiles, series_count, &shared_models);
  series_count += static_cast<std::uint32_t>(plan.models.size());
  places_by_symbol[plan.symbol.index()].push_back(plans.size() - 1);
}

bool EngineState::has_room_for(Symbol symbol, Time time) {
  // A symbol with nothing but horizons counts against the limit too.
  if (places_by_symbol.contains(symbol.index()) ||
      (models.new_symbols.empty() && options.horizons.empty()))
    return true;
  if (new_symbols >= options.max_new_symbols) expire_one(time);
  if (new_symbols >= options.max_new_symbols) {
    symbol_limit_passed = true;
    return false;
  }
  ++new_symbols;
  router.instrument_of(symbol).own.is_new = true;
  return true;
}

// Only as many go as must, since after a long stop of the whole feed every symbol seems dead.
void EngineState::expire_one(Time time) {
  constexpr std::chrono::days long_dead{30};
  const auto day = std::chrono::floor<std::chrono::days>(time);
  if (std::exchange(expiry_day, day) != day) expiry_place = 0;
  const auto& all = router.instruments();
  const auto is_dead = [&](const Instrument& one) {
    return one.own.is_new && one.gate.latest() != Time::min() &&
           one.gate.latest() < day - long_dead;
  };
  while (expiry_place < all.size() && !is_dead(*all[expiry_place])) ++expiry_place;
  if (expiry_place == all.size()) return;

  Instrument& dead = *all[expiry_place];
  if (snapshot) snapshot->save_symbol(dead.symbol);
  silence.remove(dead.own.silence);
  pipeline.settle();
  for (StreamState& stream : dead.streams) waiting.remove(stream);
  if (dead.clock) horizons.remove(*dead.clock);
  // Its plans stay, since the records that were made of it point to their text.
  for (const std::size_t place : places_by_symbol[dead.symbol.index()])
    models.streams[place].fits = {};
  places_by_symbol.erase(dead.symbol.index());
  EngineRouter::tear_down(dead);
  dead.own = {};
  --new_symbols;
}

void EngineState::refuse_from_callback() const {
  if (pipeline.delivering())
    throw std::logic_error("a callback cannot push to its own engine, or advance it");
}

std::vector<StreamState> EngineState::streams_for(Symbol symbol) {
  if (!places_by_symbol.contains(symbol.index())) {
    for (const StreamModels& entry : models.new_symbols) {
      models.streams.emplace_back(entry).symbol = symbol.name();
      add_plan(models.streams.back());
    }
  }
  std::vector<StreamState> streams;
  for (const std::size_t place : places_by_symbol[symbol.index()]) {
    StreamPlan& plan = plans[place];
    streams.push_back({.cutter = Cutter(plan.stream, plan.covariates, plan.all_marks),
                       .forecaster = std::make_unique<StreamForecaster>(plan, options),
                       .plan = &plan,
                       .symbol_place = static_cast<std::uint32_t>(forecast_symbols)});
    pipeline.add(streams.back());
    // The forecasters now hold the models, and for `adaptive` these copies would double the memory.
    plan.models.clear();
    for (Fit& fit : models.streams[place].fits) fit.spec.learnt = std::vector<double>();
  }
  forecast_symbols += streams.empty() ? 0 : 1;
  waiting.reserve(streams.size());
  return streams;
}

std::unique_ptr<SymbolClock> EngineState::clock_for(Symbol symbol, std::span<StreamState> streams) {
  const auto by_price = [](const StreamState& stream) {
    return stream.cutter.stream().kind == StreamKind::price;
  };
  const bool has_price_stream = std::ranges::any_of(streams, by_price);
  if (!has_price_stream && options.horizons.empty()) return nullptr;
  auto clock = std::make_unique<SymbolClock>(symbol, options);
  for (StreamState& stream : streams) {
    if (!by_price(stream)) continue;
    stream.clock = clock.get();
    stream.forecaster->use_clock(options.volatility);
  }
  return clock;
}

void EngineState::added(Instrument& instrument) {
  SymbolSilence& watched = instrument.own.silence;
  watched.symbol = instrument.symbol;
  for (const StreamState& stream : instrument.streams) {
    const bool trades = stream.cutter.stream().kind == StreamKind::trade;
    watched.follows.at(stream.cutter.follows(EventKind::trade) ? 0 : 1) = true;
    if (stream.plan->model_names.empty() || (watched.stream != nullptr && !trades)) continue;
    watched.stream = &stream;
    watched.by_trades = trades;
  }
  if (instrument.streams.empty()) watched.follows = {true, true};
  silence.add(watched);
  if (instrument.clock) horizons.add(*instrument.clock, instrument.order);
  learnt_horizons.load(instrument.symbol);
  if (!instrument.own.unused_parts.empty()) load_unused_parts(*this, instrument.symbol);
}

void EngineState::rewound(Instrument& instrument) {
  for (StreamState& stream : instrument.streams) waiting.remove(stream);
  if (instrument.clock) horizons.reschedule(*instrument.clock);
  silence.rewind(instrument.own.silence);
  latest_admitted = {};
}

void EngineState::report_next() {
  const Time due = next_due();
  if (waiting.next_due() == due) {
    waiting.report_next(pipeline);
  } else if (horizons.next_due() == due) {
    report_next_horizons();
  } else {
    silence.check_feed();
  }
}

void EngineState::report_next_horizons() {
  if (snapshot) snapshot->save_symbol(horizons.next_symbol());
  horizons.report_next([this](const HorizonForecast& forecast) {
    if (callbacks.on_horizon) pipeline.report(forecast);
  });
}

std::vector<StreamForecaster*> EngineState::forecasters() {
  pipeline.settle();
  std::vector<StreamForecaster*> all(plans.size());
  for (const auto& instrument : router.instruments()) {
    for (std::size_t i = 0; i < instrument->streams.size(); ++i) {
      all[places_by_symbol.at(instrument->symbol.index())[i]] =
          instrument->streams[i].forecaster.get();
    }
  }
  return all;
}

}  // namespace durcast::detail
