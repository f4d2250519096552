#pragma once

#include "service/state/state_folder.hpp"

namespace durcast::detail {

/// An engine with its outputs and, given a state folder, the checkpoints and the journal that let
/// it go on after a crash with no record lost or repeated. Its calls wait if the outputs have no
/// room.
class DurableEngine {
 public:
  /// Restores the last checkpoint, if there is one, and replays the journal after it. The options
  /// must outlive it.
  DurableEngine(const ServiceOptions& options, Callbacks callbacks);
  DurableEngine(const DurableEngine&) = delete;
  DurableEngine& operator=(const DurableEngine&) = delete;
  ~DurableEngine();

  struct PreparedEngine {
    std::shared_ptr<Engine> engine;
    /// The text of its model file, for checkpoints; null without a state folder.
    std::shared_ptr<const std::string> models;
  };
  /// Builds an engine for `install`. That is slow, and safe on any thread.
  [[nodiscard]] PreparedEngine prepare(const ModelSet& models) const;
  /// Installs a new model set. Series whose models are unchanged keep their state.
  void install(PreparedEngine next);
  /// Says what kinds of events the inputs hold, which the journals store.
  void describe(const InputInfo& contents);

  /// Journals the batch, and gives it to the engine.
  void process(const EventBatch& batch);

  /// Collects the last checkpoint's outcome, and begins another if one is due. It returns true if
  /// it has, and `advance_checkpoint` must then be called until that returns false.
  bool poll_checkpoint(WallClock::time_point now);
  bool advance_checkpoint() { return state_ && state_->advance(); }
  /// Writes everything. A run with state whose inputs have not ended gets no closing records.
  void finish(bool inputs_ended);

  /// Null until the first `install`, unless it was restored.
  [[nodiscard]] const std::shared_ptr<Engine>& engine() const { return engine_; }
  [[nodiscard]] const InputInfo& contents() const { return contents_; }
  [[nodiscard]] ResumePoint resume_point() const;
  [[nodiscard]] RecordWriter& writer() const { return *writer_; }
  /// How many periodic checkpoints were written, and why the latest was not, if it was not.
  [[nodiscard]] std::uint64_t checkpoints() const { return checkpoints_; }
  [[nodiscard]] const std::string& checkpoint_fault() const { return checkpoint_fault_; }

 private:
  void recover(StateFolder& state, Checkpoint checkpoint);
  void advance_to(Time time);
  void begin_checkpoint(StateFolder& state);
  void checkpoint_now();

  const ServiceOptions& options_;
  std::optional<StateFolder> state_;
  std::shared_ptr<Engine> engine_;
  std::unique_ptr<RecordWriter> writer_;
  Callbacks callbacks_;
  std::shared_ptr<const std::string> models_;
  InputInfo contents_;
  Positions positions_;
  bool journals_;
  /// Something has happened since the last checkpoint began.
  bool changed_ = false;
  /// The inputs have ended, and the closing records are written.
  bool finished_ = false;

  WallClock::time_point last_checkpoint_ = WallClock::now();
  bool checkpointing_ = false;
  std::uint64_t checkpoints_ = 0;
  std::string checkpoint_fault_;
};

}  // namespace durcast::detail
