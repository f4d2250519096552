#pragma once

#include "core/silence/silence_watch.hpp"
#include "core/stream_forecaster.hpp"
#include "core/thinning/router.hpp"

namespace durcast::detail {

/// One stream of one symbol in an Engine.
struct StreamState {
  Cutter cutter;
  StreamForecaster forecaster;
  /// It has a place in the WaitingQueue.
  bool queued = false;
};

using EngineRouter = Router<StreamState, SymbolSilence>;

}  // namespace durcast::detail
