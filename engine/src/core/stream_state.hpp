#pragma once

#include <memory>

#include "core/stream_forecaster.hpp"
#include "core/thinning/cutter.hpp"
#include "core/volatility/symbol_clock.hpp"

namespace durcast::detail {

/// One stream of one symbol in an Engine. The forecaster lags the rest, and may be at work on
/// another thread, until the ForecastPipeline has settled it.
struct StreamState {
  Cutter cutter;
  std::unique_ptr<StreamForecaster> forecaster;
  const StreamPlan* plan = nullptr;
  /// Null unless it is a price stream of a symbol with a clock.
  SymbolClock* clock = nullptr;
  std::uint64_t spells = 0;
  /// The number of the spell after which diagnostics are next due; 0 is never.
  std::uint64_t next_diagnostics = 0;
  /// The number of the latest batch with a task of it, and of its run there.
  std::uint64_t batch = 0;
  std::uint32_t run = 0;
  std::uint32_t tasks_in_batch = 0;
  std::uint32_t models = 0;
  /// Its symbol's place in order of appearance, which decides its shard.
  std::uint32_t symbol_place = 0;
  /// Its spells' ends need TaskDetails. A session's first start always has them.
  bool needs_details = false;
  /// It has a place in the WaitingQueue.
  bool queued = false;
};

}  // namespace durcast::detail
