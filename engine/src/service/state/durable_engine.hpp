#pragma once

#include <engine/threads/shard_threads.hpp>

#include "service/state/engine_swap.hpp"
#include "service/state/state_folder.hpp"

namespace durcast::detail {

/// An engine with its outputs and, given a state folder, the checkpoints and the journal that let
/// it go on after a crash with no record lost or repeated. Its calls wait if the outputs have no
/// room.
class DurableEngine {
 public:
  /// Restores the last checkpoint, if there is one, and replays the journal after it. `options` and
  /// `stop` must outlive this object.
  DurableEngine(const ServiceOptions& options, Callbacks callbacks, const StopRequest& stop,
                std::size_t threads, std::shared_ptr<RecordFormat> sink);
  DurableEngine(const DurableEngine&) = delete;
  DurableEngine& operator=(const DurableEngine&) = delete;
  ~DurableEngine();

  /// Installs a new model set at once. Series whose models are unchanged keep their state.
  void install(const ModelSet& models);
  /// The model file text with every entry that the state holds; null if there is none.
  [[nodiscard]] ModelText stored_models() const {
    return run_.models.all ? run_.models.all : run_.models.own;
  }
  /// Builds an engine for `begin_swap`. This is slow, and safe on any thread. `text` is the model
  /// file text of `models`, if the caller has it already.
  [[nodiscard]] PreparedEngine prepare(const ModelSet& models, const ModelText& stored,
                                       ModelText text = {}) const;
  /// As `install`, but in small steps: call `advance_swap` until it returns `ready`. Requires
  /// `can_swap`.
  void begin_swap(PreparedEngine next) {
    swap_ = std::make_unique<EngineSwap>(*engine_, std::move(next));
  }
  EngineSwap::Progress advance_swap();
  [[nodiscard]] bool can_swap() const { return !checkpointing_ && !swap_; }
  [[nodiscard]] bool swapping() const { return swap_ != nullptr; }
  void cancel_swap() { swap_.reset(); }

  /// All that can move to another worker.
  struct Holdings {
    EngineSnapshot engine;
    Positions positions;
    std::vector<GroupLease> leases;
  };
  [[nodiscard]] Holdings holdings() const;
  /// Call it before the inputs start. Unless `symbols_changed`, the engine stays as it is.
  void replace_holdings(Holdings holdings, bool symbols_changed);

  /// Says what kinds of events the inputs hold, which the journals store.
  void describe(const InputInfo& contents);

  /// Journals the batch, and gives it to the engine. Its records may wait for `flush`.
  void process(const EventBatch& batch);
  [[nodiscard]] bool has_threads() const { return threads_ != nullptr; }
  /// Delivers every record so far to the callbacks and the writer.
  void flush() const {
    if (engine_) engine_->flush();
  }

  /// Collects the last checkpoint's outcome, and begins another if one is due. Returns true if one
  /// began; then call `advance_checkpoint` until that returns false.
  bool poll_checkpoint(WallClock::time_point now, bool may_begin);
  bool advance_checkpoint() { return state_ && state_->advance(); }
  /// Writes everything. A run with state whose inputs have not ended gets no closing records.
  void finish(bool inputs_ended);

  /// Null until the first `install`, unless an engine was restored.
  [[nodiscard]] const std::shared_ptr<Engine>& engine() const { return engine_; }
  [[nodiscard]] const RunState& run_state() const { return run_; }
  [[nodiscard]] ResumePoint resume_point() const;
  [[nodiscard]] RecordWriter& writer() const { return *writer_; }
  /// How many periodic checkpoints were written, and why the latest failed, if it did.
  [[nodiscard]] std::uint64_t checkpoints() const { return checkpoints_; }
  [[nodiscard]] const std::string& checkpoint_fault() const { return checkpoint_fault_; }

 private:
  void recover(StateFolder& state, Checkpoint checkpoint);
  [[nodiscard]] std::shared_ptr<Engine> make_engine(const ModelSet& models,
                                                    EngineOptions options) const;
  void put_in_use(PreparedEngine next);
  void begin_checkpoint(StateFolder& state);
  void checkpoint_now();

  const ServiceOptions& options_;
  /// One more output, or null.
  std::shared_ptr<RecordFormat> sink_;
  std::optional<StateFolder> state_;
  /// Null without threads. They start before the loop is pinned to a core, and outlast engine
  /// swaps.
  std::shared_ptr<ShardThreads> threads_;
  std::shared_ptr<Engine> engine_;
  std::unique_ptr<RecordWriter> writer_;
  Callbacks callbacks_;
  RunState run_;
  /// The state that other workers handed over before there was an engine to take it.
  std::optional<EngineSnapshot> inherited_;
  /// The checkpoint's models, kept until it is known whether symbols move between workers.
  ModelSet restored_models_;
  std::unique_ptr<EngineSwap> swap_;
  bool journals_;
  /// Something has happened since the last checkpoint began.
  bool changed_ = false;
  /// Events were lost from the journal, so the inputs must go on behind a gap.
  bool has_hole_ = false;

  WallClock::time_point last_checkpoint_ = WallClock::now();
  bool checkpointing_ = false;
  /// The next checkpoint is the first of this engine.
  bool new_engine_ = true;
  bool checkpoint_wanted_ = false;
  std::uint64_t checkpoints_ = 0;
  std::string checkpoint_fault_;
  BackgroundThread helper_;
};

}  // namespace durcast::detail
