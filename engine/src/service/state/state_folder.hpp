#pragma once

#include <filesystem>
#include <future>

#include "service/background_thread.hpp"
#include "service/output/record_writer.hpp"
#include "service/state/checkpoint.hpp"

namespace durcast::detail {

/// A folder with the latest two checkpoints, and journals of the events since. One process at a
/// time holds it. Failures throw std::runtime_error.
class StateFolder {
 public:
  explicit StateFolder(std::filesystem::path path);
  StateFolder(const StateFolder&) = delete;
  StateFolder& operator=(const StateFolder&) = delete;
  ~StateFolder();

  [[nodiscard]] std::string checkpoint_path() const { return path_ / "checkpoint"; }
  /// The latest checkpoint or, if that is damaged, the one before.
  [[nodiscard]] std::optional<Checkpoint> load(const Log& log) const;
  /// Visits each batch of the journals from this number on.
  void replay(std::uint64_t first_journal, const std::function<void(const EventBatch&)>& visit,
              const Log& log);

  /// Starts a checkpoint of this moment, to which it adds the engine's state and the outputs'
  /// marks. After `new_engine`, the journal would not lead here from an earlier checkpoint, so this
  /// one is kept twice.
  void begin(Checkpoint checkpoint, Engine& engine, RecordWriter& writer, bool new_engine);
  /// Saves a few more symbols, or all, and has the checkpoint written on another thread once it is
  /// whole. False when nothing is left to save.
  bool advance(bool all = false);
  /// Whether a checkpoint is still being taken or written. A failure to write is thrown from here,
  /// once.
  bool busy();
  /// Finishes any checkpoint in progress, and waits until it is on the disk.
  void wait_until_written();

 private:
  [[nodiscard]] std::string journal_path(std::uint64_t number) const;
  [[nodiscard]] std::string previous_path() const { return path_ / "checkpoint.previous"; }
  void commit(Checkpoint& checkpoint);

  std::filesystem::path path_;
  int lock_ = -1;
  std::uint64_t next_journal_ = 1;
  /// The journal that follows the latest checkpoint; 0 if a restart could not fall back on that.
  std::uint64_t latest_journal_ = 0;
  Checkpoint taking_;
  /// The engine whose snapshot is being taken, if one is.
  Engine* saving_ = nullptr;
  std::future<OutputMarks> marks_;
  std::future<void> writing_;
  BackgroundThread worker_;
};

}  // namespace durcast::detail
