#include <durcast/engine/engine.hpp>

#include <deque>
#include <stdexcept>
#include <unordered_map>

#include <durcast/engine/detail/router.hpp>
#include <durcast/engine/detail/stream_forecaster.hpp>

namespace durcast {

using detail::StreamPlan;

struct Engine::State {
  struct Lane {
    detail::Cutter cutter;
    detail::StreamForecaster forecaster;
  };

  State(const ModelSet& models, Callbacks given_callbacks, const EngineOptions& given_options)
      : router(models.market, given_options.selection),
        callbacks(std::move(given_callbacks)),
        options(given_options) {
    const Diagnostics checked(options.window);  // Refuses a bad window now, not at the first event.
    for (const double level : options.quantiles) {
      if (!(level > 0 && level < 1))
        throw std::invalid_argument("quantiles must lie between 0 and 1");
    }
    std::uint32_t series = 0;
    for (const StreamModels& entry : models.streams) {
      const StreamPlan& plan = plans.emplace_back(entry, options.quantiles, series);
      series += static_cast<std::uint32_t>(plan.models.size());
      plans_by_symbol[plan.symbol.index()].push_back(&plan);
    }
  }

  std::vector<Lane> lanes_for(Symbol symbol) {
    std::vector<Lane> lanes;
    for (const StreamPlan* plan : plans_by_symbol[symbol.index()]) {
      lanes.push_back(
          {detail::Cutter(plan->stream, plan->covariates), {*plan, callbacks, options}});
    }
    return lanes;
  }
  static void opened(Lane& lane) { lane.forecaster.open(lane.cutter.start()); }
  static void ended(Lane& lane, const Spell& spell) {
    lane.forecaster.close(spell, lane.cutter.start());
  }
  void interrupted(const Event& gap) const {
    if (callbacks.on_gap) callbacks.on_gap(gap);
  }

  detail::Router<Lane> router;
  Callbacks callbacks;
  EngineOptions options;
  std::deque<StreamPlan> plans;
  std::unordered_map<std::uint32_t, std::vector<const StreamPlan*>> plans_by_symbol;
};

Engine::Engine(const ModelSet& models, Callbacks callbacks, const EngineOptions& options)
    : state_(std::make_unique<State>(models, std::move(callbacks), options)) {}
Engine::Engine(Engine&&) noexcept = default;
Engine& Engine::operator=(Engine&&) noexcept = default;
Engine::~Engine() = default;

void Engine::push(std::span<const Event> events) {
  State& state = *state_;
  for (const Event& event : events) state.router.push(event, state);
}

const EventCounts& Engine::counts() const { return state_->router.counts(); }

void Engine::visit_diagnostics(const std::function<void(const SeriesDiagnostics&)>& visit) {
  std::vector<detail::StreamForecaster*> forecasters;
  for (const auto& instrument : state_->router.instruments()) {
    for (State::Lane& lane : instrument->lanes) forecasters.push_back(&lane.forecaster);
  }
  std::ranges::sort(forecasters, {}, [](const auto* one) { return one->plan().first_index; });
  for (detail::StreamForecaster* forecaster : forecasters) {
    for (std::size_t model = 0; model < forecaster->plan().models.size(); ++model) {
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

std::vector<Symbol> Engine::symbols() const { return state_->router.symbols(); }

std::vector<Symbol> Engine::unknown_symbols() const {
  std::vector<Symbol> symbols;
  for (const auto& instrument : state_->router.instruments()) {
    if (instrument->selected && instrument->lanes.empty()) symbols.push_back(instrument->symbol);
  }
  return symbols;
}

}  // namespace durcast
