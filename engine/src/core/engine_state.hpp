#pragma once

#include <deque>
#include <unordered_map>

#include "core/prefetcher.hpp"
#include "core/thinning/router.hpp"
#include "core/waiting_queue.hpp"

namespace durcast::detail {

/// What is behind an Engine, for the parts of a service that save it and look into it.
struct EngineState {
  using Lane = StreamState;
  using Instrument = Router<Lane>::Instrument;

  EngineState(const ModelSet& given_models, Callbacks given_callbacks,
              const EngineOptions& given_options);
  static EngineState& of(Engine& engine) { return *engine.state_; }

  // The router's handler.
  std::vector<Lane> lanes_for(Symbol symbol);
  void opened(Lane& lane) {
    lane.forecaster.open(lane.cutter.start());
    waiting.watch(lane);
  }
  void ended(Lane& lane, const Spell& spell) {
    lane.forecaster.close(spell, lane.cutter.start());
    waiting.watch(lane);
  }
  void interrupted(const Event& gap) const {
    if (callbacks.on_gap) callbacks.on_gap(gap);
  }

  /// Tells the prefetcher of the symbols that are new to it.
  void map_new_symbols();
  /// The last step of fetching ahead, for an event whose listed lines have arrived.
  void expect(const Event& event) const;
  void add_plan(const StreamModels& entry);
  /// By place in `models.streams`; null for a symbol that has had no event.
  [[nodiscard]] std::vector<StreamForecaster*> forecasters() const;

  Router<Lane> router;
  WaitingQueue waiting;
  Prefetcher prefetcher;
  std::size_t mapped_symbols = 0;
  Callbacks callbacks;
  EngineOptions options;
  ModelSet models;
  ModelCache shared_models;
  /// One for each of `models.streams`.
  std::deque<StreamPlan> plans;
  std::unordered_map<std::uint32_t, std::vector<std::size_t>> places_by_symbol;
  std::uint32_t series_count = 0;
  std::size_t new_symbols = 0;
};

}  // namespace durcast::detail
