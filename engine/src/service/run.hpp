#pragma once

#include <engine/service/event_loop.hpp>

#include "service/output/outputs.hpp"
#include "service/status.hpp"

namespace durcast::detail {

struct RunOptions {
  EngineOptions engine;
  OutputOptions outputs;
  LoopOptions loop;
  /// The live inputs.
  std::vector<std::string> addresses;
  LiveOptions live;
  /// How many live events may wait for the output before more are dropped.
  std::size_t queue = 1'000'000;
  std::string state_folder;
  Duration checkpoint_every = std::chrono::seconds{10};
  /// Keeps each symbol's traffic for `view`.
  bool watched = false;

  /// The models for inputs that hold this. To reload, it is called again on another thread.
  std::function<ModelSet(std::span<const InputInfo>, bool reload)> models;
  /// SIGHUP reloads the models.
  bool reloads = false;
  /// Optional, and called on the loop's thread.
  std::function<void()> on_tick;
  std::function<void(const Forecast&)> on_forecast;
};

/// Takes a feed and any live inputs through an engine to its outputs, all on one event loop.
class Run {
 public:
  /// The feed may be null.
  Run(Feed* feed, RunOptions options);
  ~Run();

  /// Until every input has ended, or `stop` or a signal comes. True if they have ended. Everything
  /// is then written.
  bool run();
  /// Both are safe from any thread. Work is run on the loop's, if that has not stopped by then.
  void stop();
  void post(std::function<void()> work);

  // These are for the loop's thread, or for after `run`.

  /// Null while no input has said what it holds.
  [[nodiscard]] Engine* engine() const;
  [[nodiscard]] RunStatus status(bool with_symbols = false) const;
  [[nodiscard]] SymbolView view(Symbol symbol) const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
