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

  /// Call before a new engine's first event. If that event is no earlier than the end of the saved
  /// run, every saved symbol continues as if there had been no break, and so gets a forecast at the
  /// open.
  void resume(Time first_event);
  /// Loads the learnt horizons of a symbol whose SymbolClock has just been created.
  void load(SymbolEngine& symbol);
  /// Writes what this run has learnt into `models`, and leaves other entries alone.
  void store(ModelSet& models) const;

 private:
  EngineState* engine_;
  /// Maps a symbol's index to its index in the engine's `models.horizons`.
  std::unordered_map<std::uint32_t, std::size_t> places_;
  /// The latest stamp of the saved run; Time::max() if that run had other market hours.
  Time saved_until_ = Time::max();
  bool resuming_ = false;
};

}  // namespace durcast::detail
