#pragma once

#include "service/state/state_folder.hpp"

namespace durcast::detail {

/// An engine with its outputs and, if it has a state folder, all that lets it go on after a crash
/// with no record lost or repeated. The calls wait if the outputs have no room.
class DurableEngine {
 public:
  /// Restores the state, if there is any, and replays the events after it.
  DurableEngine(EngineOptions options, const OutputOptions& outputs,
                const std::string& state_folder,
                std::function<void(const Forecast&)> also_on_forecast = {});
  DurableEngine(const DurableEngine&) = delete;
  DurableEngine& operator=(const DurableEngine&) = delete;
  ~DurableEngine();

  /// An engine that is ready to take another's place. Making one is slow, and safe on any thread.
  struct Successor {
    std::shared_ptr<Engine> engine;
    std::shared_ptr<const std::string> models;
  };
  [[nodiscard]] Successor prepare(const ModelSet& models) const;
  /// Starts with it, or goes over to it with all the state that still fits.
  void adopt(Successor successor, const InputInfo& contents);

  void process(std::span<const Event> events, Position first);
  void advance_to(Time time);
  /// False if there is no state folder, nothing has changed, or the last one is not yet written.
  bool begin_checkpoint();
  /// As StateFolder::advance.
  bool advance_checkpoint() { return state_ && state_->advance(); }
  /// As StateFolder::busy.
  bool checkpoint_busy() { return state_ && state_->busy(); }
  /// Writes everything. A run with state whose inputs have not ended gets no closing records.
  void finish(bool inputs_ended);

  /// Null until the first `adopt`, unless it was restored.
  [[nodiscard]] const std::shared_ptr<Engine>& engine() const { return engine_; }
  [[nodiscard]] const InputInfo& contents() const { return contents_; }
  [[nodiscard]] const Positions& positions() const { return positions_; }
  /// Whether the run that it goes on from saw its inputs end.
  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] Sink& sink() const { return *sink_; }

 private:
  void recover(Checkpoint checkpoint, const std::function<void(std::string_view)>& log);
  void checkpoint_now();
  void describe(const InputInfo& contents);

  EngineOptions options_;
  std::optional<StateFolder> state_;
  std::shared_ptr<Engine> engine_;
  std::unique_ptr<Sink> sink_;
  Callbacks callbacks_;
  std::shared_ptr<const std::string> models_;
  InputInfo contents_;
  Positions positions_;
  bool journals_;
  bool changed_ = false;
  bool finished_ = false;
};

}  // namespace durcast::detail
