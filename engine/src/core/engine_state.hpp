#pragma once

#include "core/dispatch/dispatcher.hpp"
#include "core/dispatch/roster.hpp"
#include "core/saved/learnt_horizons.hpp"
#include "core/saved/snapshot.hpp"

namespace durcast::detail {

/// Everything behind an Engine's interface.
struct EngineState {
  EngineState(const ModelSet& models, Callbacks callbacks, EngineOptions given_options,
              RecordOutlet outlet);
  EngineState(const EngineState&) = delete;
  EngineState& operator=(const EngineState&) = delete;
  /// The shards may still be at work on the symbols.
  ~EngineState() { pipeline.wait_for_shards(); }

  EngineOptions options;
  bool reports_diagnostics;
  FeedGate gate;
  SymbolRules rules;
  StreamPlans plans;
  FeedWatch watch{rules.silence};
  Pipeline pipeline;
  Roster roster{*this};
  Dispatcher dispatcher{rules, gate, watch, roster, pipeline};
  LearntHorizonStore learnt_horizons{*this};
  /// The latest time that `advance_to` was given since the last event.
  Time advanced_to = Time::min();
  /// Set from `begin_snapshot` until the snapshot is whole.
  std::optional<SnapshotBuilder> snapshot;
};

}  // namespace durcast::detail
