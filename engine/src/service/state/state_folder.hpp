#pragma once

#include <filesystem>
#include <future>

#include <feeds/file_lock.hpp>

#include "service/background_thread.hpp"
#include "service/output/record_writer.hpp"
#include "service/state/checkpoint.hpp"
#include "service/state/state_files.hpp"

namespace durcast::detail {

/// A folder with the latest two checkpoints, and journals of the events since. One process at a
/// time holds it. Failures throw std::runtime_error.
class StateFolder {
 public:
  /// Locks the folder if it holds any state, and changes nothing until `claim`.
  explicit StateFolder(std::filesystem::path path);
  StateFolder(const StateFolder&) = delete;
  StateFolder& operator=(const StateFolder&) = delete;
  ~StateFolder();

  [[nodiscard]] std::string checkpoint_path() const { return files_.checkpoint(); }
  /// The latest checkpoint or, if that is damaged or missing, the one before.
  [[nodiscard]] std::optional<Checkpoint> load(const Log& log) const;
  /// Makes the folder ready to be written.
  void claim();
  /// Visits each batch of the journals that follow the checkpoint. If they have a hole, it stops
  /// there, says so and returns false.
  bool replay(const Checkpoint& checkpoint, const std::function<void(const EventBatch&)>& visit,
              const Log& log) const;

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
  [[nodiscard]] bool has_checkpoint() const;
  void commit(Checkpoint& checkpoint);

  StateFiles files_;
  std::optional<FileLock> lock_;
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
