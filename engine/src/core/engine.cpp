#include <stdexcept>

#include <durcast/engine/engine.hpp>

#include "core/engine_state.hpp"

namespace durcast {
namespace detail {

EngineState::EngineState(const ModelSet& given_models, Callbacks given_callbacks,
                         const EngineOptions& given_options)
    : router(given_models.market, given_options.selection),
      waiting(given_callbacks.on_waiting ? given_options.waiting_every : Duration{},
              router.calendar()),
      callbacks(std::move(given_callbacks)),
      options(given_options),
      models(given_models) {
  // What is wrong is refused now, not at a symbol's first event.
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

std::vector<StreamState> EngineState::lanes_for(Symbol symbol) {
  if (!places_by_symbol.contains(symbol.index()) && !models.new_symbols.empty() &&
      ++new_symbols <= options.max_new_symbols) {
    for (const StreamModels& entry : models.new_symbols) {
      models.streams.emplace_back(entry).symbol = symbol.name();
      add_plan(models.streams.back());
    }
  }
  std::vector<Lane> lanes;
  for (const std::size_t place : places_by_symbol[symbol.index()]) {
    StreamPlan& plan = plans[place];
    lanes.push_back({Cutter(plan.stream, plan.covariates), {plan, callbacks, options}});
    // The forecasters now hold all this, and for `adaptive` the copies would double the memory.
    plan.models.clear();
    for (Fit& fit : models.streams[place].fits) fit.spec.learnt = std::vector<double>();
  }
  waiting.expect(lanes.size());
  return lanes;
}

void EngineState::map_new_symbols() {
  for (; mapped_symbols < router.instruments().size(); ++mapped_symbols) {
    const Instrument& instrument = *router.instruments()[mapped_symbols];
    for (const EventKind kind : {EventKind::trade, EventKind::quote}) {
      Footprint footprint;
      footprint.add_front(instrument);
      for (const Lane& lane : instrument.lanes) {
        footprint.add_front(lane.cutter,
                            lane.cutter.follows(kind) ? sizeof lane.cutter : Footprint::line);
        // Only on a trade stream does an event usually end a spell.
        if (kind == EventKind::trade && lane.cutter.stream().kind == StreamKind::trade)
          lane.forecaster.add_to(footprint);
      }
      prefetcher.set(instrument.symbol, kind, footprint);
    }
  }
}

void EngineState::expect(const Event& event) const {
  const Instrument* const instrument = router.find(event.symbol);
  if (instrument == nullptr || event.kind != EventKind::trade) return;
  for (const Lane& lane : instrument->lanes) {
    if (lane.cutter.stream().kind == StreamKind::trade && event.time > lane.cutter.start().time)
      lane.forecaster.expect(event.time - lane.cutter.start().time);
  }
}

std::vector<StreamForecaster*> EngineState::forecasters() const {
  std::vector<StreamForecaster*> all(plans.size());
  for (const auto& instrument : router.instruments()) {
    for (std::size_t i = 0; i < instrument->lanes.size(); ++i) {
      all[places_by_symbol.at(instrument->symbol.index())[i]] = &instrument->lanes[i].forecaster;
    }
  }
  return all;
}

}  // namespace detail

Engine::Engine(const ModelSet& models, Callbacks callbacks, const EngineOptions& options)
    : state_(std::make_unique<detail::EngineState>(models, std::move(callbacks), options)) {}
Engine::Engine(Engine&&) noexcept = default;
Engine& Engine::operator=(Engine&&) noexcept = default;
Engine::~Engine() = default;

void Engine::push(std::span<const Event> events) {
  detail::EngineState& state = *state_;
  const bool many = state.mapped_symbols >= detail::Prefetcher::least_symbols;
  for (; !events.empty(); events = events.subspan(1)) {
    if (many) {
      state.prefetcher.look_ahead(events);
      if (events.size() > detail::Prefetcher::near) state.expect(events[detail::Prefetcher::near]);
    }
    state.waiting.advance_to(events.front().time);
    state.router.push(events.front(), state);
  }
  if (state.mapped_symbols != state.router.instruments().size()) state.map_new_symbols();
}

void Engine::advance_to(Time time) { state_->waiting.advance_to(time); }

const EventCounts& Engine::counts() const { return state_->router.counts(); }

void Engine::visit_diagnostics(const std::function<void(const SeriesDiagnostics&)>& visit) {
  for (detail::StreamForecaster* forecaster : state_->forecasters()) {
    for (std::size_t model = 0;
         forecaster != nullptr && model < forecaster->plan().model_names.size(); ++model) {
      visit(forecaster->diagnostics(model));
    }
  }
}

void Engine::finish() {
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
  return models;
}

std::vector<Symbol> Engine::symbols() const { return state_->router.symbols(); }

std::vector<Symbol> Engine::unknown_symbols() const {
  std::vector<Symbol> symbols;
  for (const auto& instrument : state_->router.instruments()) {
    if (instrument->selected && instrument->lanes.empty()) symbols.push_back(instrument->symbol);
  }
  return symbols;
}

ModelSet ModelSet::cold(Market market, const std::vector<Stream>& streams) {
  ModelSet models{.market = std::move(market)};
  for (const Stream& stream : streams) {
    models.new_symbols.push_back(
        {.stream = stream, .fits = {{example_model("adaptive")}}, .learns_resolution = true});
  }
  return models;
}

}  // namespace durcast
