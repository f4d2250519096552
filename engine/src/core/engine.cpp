#include <stdexcept>

#include <durcast/engine/engine.hpp>
#include <models/instruction_set.hpp>

#include "core/engine_state.hpp"

namespace durcast {

Engine::Engine(const ModelSet& models, Callbacks callbacks, const EngineOptions& options)
    : state_(std::make_unique<detail::EngineState>(models, std::move(callbacks), options)) {}
Engine::Engine(Engine&&) noexcept = default;
Engine& Engine::operator=(Engine&&) noexcept = default;
Engine::~Engine() = default;

void Engine::push(std::span<const Event> events) {
  detail::Deferral::push(*this, events);
  state_->pipeline.settle();
}

void detail::Deferral::push(Engine& engine, std::span<const Event> events) {
  // Fewer symbols than this stay in the cache by themselves.
  constexpr std::size_t many_symbols = 200;
  EngineState& state = *engine.state_;
  state.refuse_from_callback();
  if (state.router.instruments().empty() && !events.empty()) [[unlikely]] {
    state.learnt_horizons.resume(events.front().time);
  }
  if (state.snapshot) [[unlikely]] {
    state.snapshot->save_before(events);
  }
  const bool prefetching = state.forecast_symbols >= many_symbols;
  with_best_instructions([&state, events, prefetching] {
    for (std::span<const Event> rest = events; !rest.empty(); rest = rest.subspan(1)) {
      // Another core has just written them.
      __builtin_prefetch(rest.data() + std::min<std::size_t>(rest.size(), 12));
      if (prefetching) state.router.prefetch_for(rest);
      state.router.push(rest.front(), state);
    }
  });
}

void detail::Deferral::settle(Engine& engine) { engine.state_->pipeline.settle(); }
void detail::Deferral::use_runner(Engine& engine, ShardRunner& runner) {
  engine.state_->pipeline.use_runner(runner);
}

void Engine::advance_to(Time time) {
  state_->refuse_from_callback();
  state_->advance_to(time);
  state_->pipeline.settle();
}

Time Engine::next_due() const { return state_->next_due(); }

EngineSnapshot Engine::snapshot() { return detail::SnapshotBuilder(*state_).finish(); }

void Engine::begin_snapshot() {
  state_->snapshot.emplace(*state_);
  state_->pipeline.suspend_runner(true);
}

std::optional<EngineSnapshot> Engine::continue_snapshot(std::size_t symbols) {
  auto& builder = state_->snapshot;
  if (!builder) throw std::invalid_argument("no snapshot has been begun");
  if (!builder->save_some(symbols)) return {};
  EngineSnapshot whole = builder->finish();
  builder.reset();
  state_->pipeline.suspend_runner(false);
  return whole;
}

void Engine::restore(const EngineSnapshot& snapshot) {
  if (!state_->router.instruments().empty()) {
    throw std::invalid_argument("only a new engine can restore a snapshot");
  }
  restore_state(*state_, snapshot);
}

const EventCounts& Engine::counts() const { return state_->router.counts(); }
void Engine::reset_counts() { state_->router.set_counts({}); }
const Market& Engine::market() const { return state_->models.market; }
FoundHours Engine::found_hours() const { return state_->router.hours().found(); }
bool Engine::market_closed(Time time) const { return !state_->router.hours().is_open(time); }
const EngineOptions& Engine::options() const { return state_->options; }
std::size_t Engine::series_count() const { return state_->series_count; }
bool Engine::symbol_limit_passed() const { return state_->symbol_limit_passed; }

std::optional<Alarm> Engine::feed_silence() const { return state_->silence.feed_alarm(); }

Time Engine::latest_admitted(EventKind kind) const {
  return state_->latest_admitted.at(kind == EventKind::trade ? 0 : 1);
}

ClockCheck Engine::clock_check(Symbol symbol) const {
  const auto* const instrument = state_->router.find(symbol);
  if (instrument == nullptr || !instrument->clock) return {};
  if (const auto horizons = instrument->clock->horizons(); !horizons.empty())
    return std::ranges::min_element(horizons, {}, &detail::HorizonTracker::horizon)
        ->view()
        .on_clock;
  for (const detail::StreamState& stream : instrument->streams) {
    if (stream.cutter.stream().kind != StreamKind::price || stream.models == 0) continue;
    state_->pipeline.settle(stream);
    return stream.forecaster->clock_check();
  }
  return {};
}

SymbolForecasts Engine::view(Symbol symbol, Time trade_time, Time quote_time) {
  SymbolForecasts view;
  auto* const instrument = state_->router.find(symbol);
  if (instrument == nullptr) return view;
  // A symbol that trades in hours that were found closed is not shown as closed.
  const auto is_closed_for = [this](Time time, Time latest_event) {
    return market_closed(time) &&
           (state_->router.hours().period_at(time).closed || !market_closed(latest_event) ||
            time - latest_event > detail::LongSilence::shortest);
  };
  view.silence = detail::SilenceWatch::alarm_of(instrument->own.silence);
  if (const detail::SymbolClock* const clock = instrument->clock.get()) {
    for (const detail::HorizonTracker& horizon : clock->horizons())
      view.horizons.push_back(horizon.view());
    const Time time =
        std::max(clock->latest_event(), clock->follows_quotes() ? quote_time : trade_time);
    view.closed = is_closed_for(time, clock->latest_event());
  }
  for (const detail::StreamState& stream : instrument->streams) {
    state_->pipeline.settle(stream);
    const detail::Cutter& cutter = stream.cutter;
    detail::StreamForecaster& forecaster = *stream.forecaster;
    const Time time =
        std::max(cutter.start().time, cutter.follows(EventKind::trade) ? trade_time : quote_time);
    const detail::Period period = state_->router.hours().period_at(time);
    view.closed = is_closed_for(time, cutter.start().time);
    for (std::size_t model = 0; model < forecaster.plan().model_names.size(); ++model) {
      SeriesView& series = view.series.emplace_back(forecaster.diagnostics(model));
      series.latest_alarm = forecaster.latest_alarm(model);
      if (view.closed || period.session != cutter.session()) continue;
      series.wait =
          forecaster.wait(model, time, time - cutter.start().time, cutter.starting_price());
    }
  }
  return view;
}

void Engine::visit_diagnostics(const std::function<void(const SeriesDiagnostics&)>& visit) {
  for (detail::StreamForecaster* forecaster : state_->forecasters()) {
    for (std::size_t model = 0;
         forecaster != nullptr && model < forecaster->plan().model_names.size(); ++model) {
      visit(forecaster->diagnostics(model));
    }
  }
}

void Engine::finish() {
  state_->refuse_from_callback();
  Time latest = Time::min();
  for (const auto& instrument : state_->router.instruments()) {
    if (instrument->clock && instrument->clock->priced())
      latest = std::max(latest, instrument->clock->latest_event());
  }
  while (state_->horizons.next_due() <= latest) state_->report_next_horizons();

  state_->pipeline.settle();
  if (!state_->callbacks.on_diagnostics) return;
  visit_diagnostics([this](SeriesDiagnostics diagnostics) {
    diagnostics.final = true;
    if (diagnostics.spells > 0) state_->callbacks.on_diagnostics(diagnostics);
  });
}

ModelSet Engine::models() const {
  ModelSet models = state_->models;
  std::size_t place = 0;
  for (const detail::StreamForecaster* forecaster : state_->forecasters()) {
    if (forecaster != nullptr) forecaster->store_learnt(models.streams[place]);
    ++place;
  }
  // Those of symbols that have expired.
  std::erase_if(models.streams, [](const StreamModels& entry) { return entry.fits.empty(); });
  state_->learnt_horizons.store(models);
  return models;
}

const ModelSet& Engine::models_in_outline() const { return state_->models; }

std::vector<Symbol> Engine::symbols() const { return state_->router.symbols(); }

std::vector<Symbol> Engine::symbols_seen() const {
  std::vector<Symbol> symbols;
  for (const auto& instrument : state_->router.instruments()) symbols.push_back(instrument->symbol);
  return symbols;
}

std::vector<Symbol> Engine::forecast_symbols() const {
  std::vector<Symbol> symbols;
  for (const auto& instrument : state_->router.instruments()) {
    if (instrument->is_used()) symbols.push_back(instrument->symbol);
  }
  return symbols;
}

std::vector<Symbol> Engine::unknown_symbols() const {
  std::vector<Symbol> symbols;
  for (const auto& instrument : state_->router.instruments()) {
    if (instrument->selected && instrument->streams.empty()) symbols.push_back(instrument->symbol);
  }
  return symbols;
}

ModelSet ModelSet::cold(Market market, const std::vector<Stream>& streams) {
  return cold_with(std::move(market), streams, {"adaptive"});
}

ModelSet ModelSet::cold_with(Market market, const std::vector<Stream>& streams,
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
