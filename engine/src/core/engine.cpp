#include <stdexcept>

#include <durcast/engine/engine.hpp>
#include <engine/core/stream_setup.hpp>

#include "core/engine_state.hpp"
#include "core/volatility/horizon_schedule.hpp"

namespace durcast {

using detail::SymbolEngine;

namespace {

void refuse_from_callback(const detail::EngineState& state) {
  if (state.pipeline.delivering())
    throw std::logic_error("a callback cannot push to its own engine, or advance it");
}

/// Indexed like the model set's streams; null for a symbol that has had no event.
std::vector<detail::StreamForecaster*> forecasters_of(detail::EngineState& state) {
  state.pipeline.catch_up();
  std::vector<detail::StreamForecaster*> all(state.plans.models().streams.size());
  for (SymbolEngine& symbol : state.roster.all()) {
    for (std::size_t i = 0; i < symbol.streams.size(); ++i)
      all[state.plans.places_of(symbol.symbol)[i]] = &symbol.streams[i].forecaster;
  }
  return all;
}

}  // namespace

detail::EngineState::EngineState(const ModelSet& models, Callbacks callbacks,
                                 EngineOptions given_options, RecordOutlet outlet)
    : options(std::move(given_options)),
      reports_diagnostics(callbacks.on_diagnostics || callbacks.on_horizon_diagnostics ||
                          outlet.takes_other_records),
      gate(models.market, options.selection),
      rules{.silence = SilenceRules(options),
            .waiting_every = callbacks.on_waiting || outlet.takes_other_records
                                 ? options.waiting_every
                                 : Duration{},
            .horizon_step = checked_horizon_step(options),
            .horizons = options.horizons.size(),
            .wanted = {.forecasts = callbacks.on_forecast || !outlet.encoders.empty(),
                       .horizons = callbacks.on_horizon || outlet.take,
                       .diagnostics_every = reports_diagnostics ? options.diagnostics_every : 0}},
      plans(models, options.quantiles, outlet.encoders),
      pipeline(std::move(callbacks), std::move(outlet), rules, gate.counts) {
  // Bad options are refused now, and not at a symbol's first event.
  const Diagnostics window(options.window);
  const ChangeDetector detector(options.false_alarm_spells);
  if (options.threads > EngineOptions::max_threads)
    throw std::invalid_argument("there may be up to 256 threads");
  if (options.threads > 0) pipeline.use_threads(std::make_shared<ShardThreads>(options.threads));
}

Engine::Engine(const ModelSet& models, Callbacks callbacks, const EngineOptions& options)
    : Engine(detail::EngineWiring::connected(models, std::move(callbacks), options, {})) {}
Engine::Engine(std::unique_ptr<detail::EngineState> state) : state_(std::move(state)) {}
Engine::Engine(Engine&&) noexcept = default;
Engine& Engine::operator=(Engine&&) noexcept = default;
Engine::~Engine() = default;

void Engine::push(std::span<const Event> events) {
  submit(events);
  flush();
}

void Engine::submit(std::span<const Event> events) {
  refuse_from_callback(*state_);
  if (state_->pipeline.is_crowded()) flush();
  if (state_->gate.seen().empty() && !events.empty()) [[unlikely]] {
    state_->learnt_horizons.resume(events.front().time);
  }
  if (state_->snapshot) [[unlikely]] {
    for (const Event& event : events) state_->snapshot->save_symbol(event.symbol);
  }
  if (!events.empty()) state_->advanced_to = Time::min();
  state_->dispatcher.push(events);
}

void Engine::flush() { state_->pipeline.flush(); }

void Engine::advance_to(Time time) {
  refuse_from_callback(*state_);
  state_->advanced_to = std::max(state_->advanced_to, time);
  if (next_due() < time) state_->dispatcher.advance_to(time);
  flush();
}

Time Engine::next_due() const {
  state_->pipeline.catch_up();
  return std::min(state_->pipeline.next_due(), state_->watch.next_due());
}

void Engine::finish() {
  refuse_from_callback(*state_);
  flush();
  Time latest = Time::min();
  for (const SymbolEngine& symbol : state_->roster.all()) {
    const auto& clock = symbol.thinner.clock;
    if (clock && clock->priced()) latest = std::max(latest, clock->latest_event());
  }
  if (latest != Time::min()) state_->dispatcher.close_at(latest);
  flush();
  if (!state_->reports_diagnostics) return;
  // Flushes often, since a whole market's records would take as much memory as its diagnostic
  // windows.
  constexpr std::size_t most_at_once = 64;
  std::size_t reported = 0;
  const auto report = [&](auto diagnostics) {
    diagnostics.final = true;
    state_->pipeline.report({}, diagnostics);
    if (++reported % most_at_once == 0) flush();
  };
  visit_diagnostics([&](const SeriesDiagnostics& diagnostics) {
    if (diagnostics.spells > 0) report(diagnostics);
  });
  for (SymbolEngine& symbol : state_->roster.all()) {
    if (!symbol.thinner.clock) continue;
    for (detail::HorizonJudge& judge : symbol.thinner.clock->judges()) judge.visit(report);
  }
  flush();
}

EngineSnapshot Engine::snapshot() { return detail::SnapshotBuilder(*state_, {}).finish(); }
void Engine::begin_snapshot() { detail::EngineWiring::begin_snapshot(*this, {}); }

std::optional<EngineSnapshot> Engine::continue_snapshot(std::size_t symbols) {
  auto& builder = state_->snapshot;
  if (!builder) throw std::invalid_argument("no snapshot has been begun");
  if (!builder->save_some(symbols)) return {};
  EngineSnapshot whole = builder->finish();
  builder.reset();
  state_->pipeline.before_timers = nullptr;
  return whole;
}

void Engine::restore(const EngineSnapshot& snapshot) {
  if (!state_->gate.seen().empty())
    throw std::invalid_argument("only a new engine can restore a snapshot");
  restore_state(*state_, snapshot);
}

Engine detail::EngineWiring::connected(const ModelSet& models, Callbacks callbacks,
                                       const EngineOptions& options, RecordOutlet outlet) {
  return Engine(
      std::make_unique<EngineState>(models, std::move(callbacks), options, std::move(outlet)));
}
void detail::EngineWiring::mute(Engine& engine, bool muted) {
  engine.state_->pipeline.muted = muted;
}
void detail::EngineWiring::lend_threads(Engine& engine, std::shared_ptr<ShardThreads> threads) {
  engine.state_->pipeline.use_threads(std::move(threads));
}
void detail::EngineWiring::begin_snapshot(Engine& engine, const std::vector<bool>& wanted) {
  auto& builder = engine.state_->snapshot.emplace(*engine.state_, wanted);
  engine.state_->pipeline.before_timers = [&builder](Symbol own) { builder.save_symbol(own); };
}

std::vector<bool> detail::EngineWiring::take_changes(Engine& engine) {
  engine.flush();
  std::vector<bool> changed(engine.state_->gate.seen().size());
  for (SymbolEngine& symbol : engine.state_->roster.all()) {
    changed[symbol.order] = symbol.dispatch.changed || symbol.timer_fired;
    symbol.dispatch.changed = symbol.timer_fired = false;
  }
  return changed;
}

const EventCounts& Engine::counts() const { return state_->gate.counts; }
void Engine::reset_counts() {
  flush();
  state_->gate.counts = {};
}
const Market& Engine::market() const { return state_->plans.models().market; }
FoundHours Engine::found_hours() const { return state_->gate.hours.found(); }
bool Engine::market_closed(Time time) const { return !state_->gate.hours.is_open(time); }
const EngineOptions& Engine::options() const { return state_->options; }
std::size_t Engine::series_count() const { return state_->plans.series_count(); }
std::vector<std::string> Engine::missing_covariates() const {
  state_->pipeline.catch_up();
  std::vector<std::string> names;
  for (const detail::SymbolEngine& symbol : state_->roster.all()) {
    if (!symbol.thinner.named_covariates) continue;
    for (const auto& entry : symbol.thinner.named_covariates->entries) {
      if (std::isnan(entry.value) && std::ranges::count(names, entry.name) == 0)
        names.push_back(entry.name);
    }
  }
  return names;
}

bool Engine::symbol_limit_passed() const { return state_->roster.limit_passed(); }
std::optional<Alarm> Engine::feed_silence() const { return state_->watch.raised_alarm(); }

Time Engine::latest_admitted(EventKind kind) const {
  return state_->dispatcher.latest_admitted.at(kind == EventKind::trade ? 0 : 1);
}

ClockCheck Engine::clock_check(Symbol symbol) const {
  state_->pipeline.catch_up();
  const SymbolEngine* const own = state_->roster.used(symbol);
  if (own == nullptr || !own->thinner.clock) return {};
  if (const auto& horizons = own->thinner.clock->horizons(); horizons.has_fixed())
    return horizons.shortest_clock_check();
  for (const auto& stream : own->streams) {
    const detail::StreamPlan& plan = stream.forecaster.plan();
    if (plan.stream.kind == StreamKind::price && !plan.series.empty())
      return stream.forecaster.clock_check();
  }
  return {};
}

SymbolForecasts Engine::view(Symbol symbol, Time trade_time, Time quote_time) {
  flush();
  SymbolForecasts view;
  SymbolEngine* const own = state_->roster.used(symbol);
  if (own == nullptr) return view;
  const detail::MarketHours& hours = state_->gate.hours;
  if (own->silence.wait.raised())
    view.silence = own->silence_alarm(own->silence.wait.raised_at, true);
  if (detail::SymbolClock* const clock = own->thinner.clock.get()) {
    view.horizons = clock->views();
    const Time time =
        std::max(clock->latest_event(), clock->follows_quotes() ? quote_time : trade_time);
    view.closed = hours.is_closed_for(time, hours.period_at(time), clock->latest_event());
  }
  for (std::size_t stream = 0; stream < own->streams.size(); ++stream) {
    const detail::Cutter& cutter = own->thinner.cutters[stream];
    detail::StreamForecaster& forecaster = own->streams[stream].forecaster;
    const Time time = std::max(cutter.start().time,
                               cutter.followed() == EventKind::trade ? trade_time : quote_time);
    const detail::Period period = hours.period_at(time);
    view.closed = hours.is_closed_for(time, period, cutter.start().time);
    for (std::size_t model = 0; model < forecaster.plan().series.size(); ++model) {
      SeriesView& series = view.series.emplace_back(forecaster.diagnostics(model));
      series.latest_alarm = forecaster.latest_alarm(model);
      series.wait = own->open_wait(stream, model, time, hours, period);
    }
  }
  return view;
}

void Engine::visit_diagnostics(const std::function<void(const SeriesDiagnostics&)>& visit) {
  flush();
  for (detail::StreamForecaster* forecaster : forecasters_of(*state_)) {
    for (std::size_t model = 0; forecaster != nullptr && model < forecaster->plan().series.size();
         ++model)
      visit(forecaster->diagnostics(model));
  }
}

ModelSet Engine::models() const {
  ModelSet models = detail::EngineWiring::models_to_complete(*this);
  for (StreamModels& entry : models.streams) detail::EngineWiring::add_learnt(*this, entry);
  return models;
}

ModelSet detail::EngineWiring::models_to_complete(const Engine& engine) {
  const std::vector<StreamForecaster*> forecasters = forecasters_of(*engine.state_);
  ModelSet models = engine.state_->plans.models();
  for (std::size_t place = 0; place < forecasters.size(); ++place) {
    if (forecasters[place] != nullptr) forecasters[place]->store_resolution(models.streams[place]);
  }
  // The entries of expired symbols have no fits.
  std::erase_if(models.streams, [](const StreamModels& entry) { return entry.fits.empty(); });
  engine.state_->learnt_horizons.store(models);
  return models;
}

// The entry may since have been merged with a stored one, whose own models must stay as they are.
void detail::EngineWiring::add_learnt(const Engine& engine, StreamModels& entry) {
  const SymbolEngine* const symbol = engine.state_->roster.used(Symbol(entry.symbol));
  for (std::size_t i = 0; symbol != nullptr && i < symbol->streams.size(); ++i) {
    const StreamPlans& plans = engine.state_->plans;
    const StreamModels& own = plans.models().streams[plans.places_of(symbol->symbol)[i]];
    if (own.stream.name() == entry.stream.name() && share_daily_pattern(own, entry))
      symbol->streams[i].forecaster.store_learnt(entry);
  }
}

const ModelSet& Engine::models_in_outline() const { return state_->plans.models(); }

std::vector<Symbol> Engine::symbols() const { return state_->gate.selected(); }
std::vector<Symbol> Engine::symbols_seen() const { return state_->gate.seen(); }

std::vector<Symbol> Engine::forecast_symbols() const {
  std::vector<Symbol> found = symbols();
  std::erase_if(found, [this](Symbol symbol) { return state_->roster.used(symbol) == nullptr; });
  return found;
}

std::vector<Symbol> Engine::unknown_symbols() const {
  std::vector<Symbol> found = symbols();
  std::erase_if(found, [this](Symbol symbol) { return state_->plans.has(symbol); });
  return found;
}

ModelSet ModelSet::cold(Market market, const std::vector<Stream>& streams,
                        const std::vector<std::string>& models) {
  std::vector<Fit> fits;
  for (const std::string& name : models) {
    const ModelSpec spec = example_model(name);
    if (!spec.parameters.empty()) {
      throw std::invalid_argument("model '" + spec.name +
                                  "' has parameters, and must be fitted first; only adaptive and "
                                  "adaptive-linear start cold");
    }
    if (std::ranges::none_of(fits, [&](const Fit& fit) { return fit.spec.name == spec.name; }))
      fits.push_back({spec});
  }
  ModelSet set{.market = std::move(market)};
  for (const Stream& stream : streams)
    set.new_symbols.push_back({.stream = stream, .fits = fits, .learns_resolution = true});
  return set;
}

}  // namespace durcast
