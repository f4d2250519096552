#pragma once

#include "core/dispatch/dispatcher.hpp"
#include "core/dispatch/roster.hpp"
#include "core/saved/learnt_horizons.hpp"

namespace durcast::detail {

/// Everything behind an Engine's interface.
struct EngineState {
  /// The outlet may be null.
  EngineState(const ModelSet& models, Callbacks callbacks, EngineOptions given_options,
              RecordOutlet* outlet);
  EngineState(const EngineState&) = delete;
  EngineState& operator=(const EngineState&) = delete;
  /// The shards may still be at work on the symbols.
  ~EngineState() { pipeline.wait_for_shards(); }

  /// Throws std::logic_error while a callback is being called.
  void refuse_from_callback() const;
  /// By place in the model set's streams; null for a symbol that has had no event.
  [[nodiscard]] std::vector<StreamForecaster*> forecasters();
  /// `wanted` is as for SnapshotBuilder.
  void begin_snapshot(const std::vector<bool>* wanted);

  EngineOptions options;
  bool reports_diagnostics;
  FeedGate gate;
  SymbolRules rules;
  StreamPlans plans;
  FeedWatch watch{rules.silence};
  Pipeline pipeline;
  Roster roster;
  Dispatcher dispatcher{rules, gate, watch, roster, pipeline};
  LearntHorizonStore learnt_horizons{*this};
  /// Set from `begin_snapshot` until the snapshot is whole.
  std::optional<SnapshotBuilder> snapshot;

 private:
  void load_saved(SymbolEngine& symbol);
  void expire(SymbolEngine& symbol);
};

}  // namespace durcast::detail
