#pragma once

#include <unordered_map>

#include <durcast/engine/engine.hpp>

namespace durcast::detail {

class SymbolEngine;

/// Carries what the horizons have learnt, and the market's hours, from one run to the next through
/// a ModelSet.
class LearntHorizonStore {
 public:
  /// Loads the hours. Throws std::runtime_error if the state is damaged.
  explicit LearntHorizonStore(EngineState& engine);

  /// Call it before a new engine's first event. If that comes after the saved run ended, every
  /// saved symbol goes on as if there had been no break, and so has its row at the open.
  void resume(Time first_event);
  /// For a symbol that has just been given its clock.
  void load(SymbolEngine& symbol);
  /// Puts in what this run has learnt, and leaves the rest.
  void store(ModelSet& models) const;

 private:
  EngineState* engine_;
  /// By symbol index: the place in the engine's `models.horizons`.
  std::unordered_map<std::uint32_t, std::size_t> places_;
  /// The latest stamp of the saved run; Time::max() if it had other hours.
  Time saved_until_ = Time::max();
  bool resuming_ = false;
};

}  // namespace durcast::detail
